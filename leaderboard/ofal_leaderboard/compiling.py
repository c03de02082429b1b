"""Shares out the compiling that the first leaderboard after an install needs.

Workers would else come to each kernel together, and all but one would wait. One of them may also
draw the suite meanwhile.
"""

from functools import cache

import ofal_core
from ofal_core import Instance, NearestFirst, RunningMatching
from ofal_leaderboard.suites import Suite, TrackCase
from ofal_leaderboard.sweep.runner import Runner
from ofal_leaderboard.sweep.tasks import Result, Task


def compile_kernels(runner: Runner) -> None:
    runner.results("Compiling", _tasks(runner))


def compile_and_draw(runner: Runner, suite: Suite) -> list[TrackCase]:
    """The suite's instances too. Drawing needs numba, which only the workers then have to load."""
    if runner.has_kept(tasks := _tasks(runner)):
        return suite.cases()
    # It comes after the two long tasks, and before the short ones.
    tasks.insert(2, drawing := Task(_draw, (suite,), None))
    drawn = runner.results("Compiling", tasks)[tasks.index(drawing)]
    # If the worker failed, drawing again here raises the error itself.
    return list(drawn["cases"]) if drawn["status"] == "ok" else suite.cases()


@cache
def compile_proofs() -> None:
    class Nearest(NearestFirst):
        name = "nearest"

    ofal_core.certify(Nearest, 3)


def _tasks(runner: Runner) -> list[Task]:
    """The longest first, so that the workers end together."""
    return [Task(f, (), runner.key(None, f.__name__)) for f in (_paths, _prices, _proofs, _games)]


def _draw(suite: Suite) -> Result:
    return {"cases": suite.cases()}


def _paths() -> Result:
    RunningMatching(Instance([0, 1]).layout()).add(0.5)
    return {}


def _prices() -> Result:
    plane = Instance([[0, 0], [1, 1]], [[0.25, 0.5], [0.5, 0.25]], 1, "euclidean")
    ofal_core.offline_prices(plane.layout(), plane.requests)
    return {}


def _proofs() -> Result:
    compile_proofs()
    return {}


def _games() -> Result:
    ofal_core.game([0, 1, 3], 2)
    return {}
