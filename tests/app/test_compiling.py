"""The first stage of a whole suite: workers compile the kernels, and one draws the instances."""

import contextlib

import attrs
import pytest

from ofal_core import OfalWarning
from ofal_leaderboard.compiling import compile_and_draw
from ofal_leaderboard.suites import SUITES
from ofal_leaderboard.sweep.cache.digests import instance_digest
from ofal_leaderboard.sweep.cache.store import Store
from ofal_leaderboard.sweep.local import LocalPool
from ofal_leaderboard.sweep.runner import Runner

pytestmark = pytest.mark.slow

QUICK = SUITES["quick"]


def drawn(suite, out=None):
    """The instances, and how many tasks went to a worker."""
    with contextlib.closing(LocalPool(1, {})) as pool:
        runner = Runner(pool, Store(out), 60, None)
        return compile_and_draw(runner, suite), runner.computed


def contents(cases):
    return [
        (x.track, x.name, instance_digest(x.instance), x.seen_by, x.plain and x.plain.name)
        for x in cases
    ]


def test_a_worker_draws_the_same_suite_and_a_second_run_needs_none(tmp_path):
    (first, tasks), (second, more) = drawn(QUICK, tmp_path), drawn(QUICK, tmp_path)
    assert contents(first) == contents(second) == contents(QUICK.cases())
    assert tasks > 0 == more


def test_a_warning_about_the_suite_comes_back_from_the_worker():
    with pytest.warns(OfalWarning, match="those of drift come out differently"):
        drawn(attrs.evolve(QUICK, digests={"drift": "another"}))


def test_a_failure_to_draw_is_raised_as_itself():
    with pytest.raises(ValueError, match="not enough values to unpack"):
        drawn(attrs.evolve(QUICK, shapes=((7, 1),)))
