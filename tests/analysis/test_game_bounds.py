"""The game's upper bound, and its lower bound for randomised algorithms."""

import itertools
import json
import math
from fractions import Fraction
from functools import cache

import pytest

from ofal_core import (
    InputError,
    Instance,
    OfalWarning,
    Policy,
    Strategy,
    VerificationError,
    game,
    verify,
)
from ofal_core.analysis.game.distribution import Distribution, randomised_lower_bound
from ofal_core.analysis.game.lower_bound import _PointGame
from ofal_core.analysis.game.table_file import read_policy_table, write_policy_table
from ofal_core.analysis.game.upper_bound import CellGame
from ofal_core.analysis.verify.policies import verify_policy
from oracles import ROOT

SAMPLES = ROOT / "tests" / "samples"


@pytest.mark.parametrize(
    ("k", "cells", "about"),
    [
        (1, 2, 1), (2, 2, 3), (3, 10, 3.8), (3, 20, 3.572), (3, 100, 3.477), (3, 400, 3.457),
        (4, 4, 5.4), (4, 20, 4.313), (4, 50, 4.26), (4, 100, 4.21), (5, 4, 5.5), (5, 10, 5),
        (5, 20, 4.715), (6, 4, 5.89), (6, 6, 5.546),
    ],
)  # fmt: skip
def test_upper_bounds_that_were_computed_apart(k, cells, about):
    result = game(k, 1, ceiling=True, cells=cells)
    assert result.ceiling == pytest.approx(about, abs=0.002)
    if k <= 4:
        assert verify(result) == result.ratio <= result.ceiling


@pytest.mark.parametrize(
    ("sites", "points"),
    [([0, 9], [2, 7]), ([0, 6, 18], [2, 4, 9, 11, 14]), ([0, 4, 10, 14], [2, 6, 8, 12])],
)
def test_uneven_cells_against_plain_minimax(sites, points):
    """Every reply, every end of every cell, and every matching."""
    cells = list(itertools.pairwise(sorted(sites + points)))

    @cache
    def value(free, played):
        if len(free) > 1:
            return max(
                min(value(free - {s}, tuple(sorted((*played, (cell, s))))) for s in free)
                for cell in cells
            )
        worst = 0
        for ends in itertools.product(*(cell for cell, _ in played), sites):
            taken = [*(s for _, s in played), *free]
            cost = sum(abs(r - s) for r, s in zip(ends, taken, strict=True))
            opt = sum(abs(r - s) for r, s in zip(sorted(ends), sites, strict=True))
            worst = max(worst, Fraction(cost, opt) if opt else math.inf if cost else 1)
        return worst

    result = game(sites, points=[-3, *points], ceiling=True)
    assert result.ceiling == value(frozenset(sites), ())
    verify(result)


def test_cells_too_long_for_64_bits():
    far = 10**15
    result = game([0, far, 2 * far], 10, points=[Fraction(1, far + 1)], ceiling=True)
    assert result.ceiling == Fraction(19, 5)
    verify(result)


def test_the_lower_bound_can_start_at_any_row():
    board = _PointGame([Fraction(i) for i in range(4)], [Fraction(i, 2) for i in range(7)])
    multisets = sorted(itertools.combinations_with_replacement(range(7), 3), key=lambda m: m[::-1])
    assert [tuple(board._multiset(row, 3)) for row in range(len(multisets))] == multisets


@pytest.mark.parametrize(
    ("k", "gap"),
    [
        (2, 0),
        (3, 0.00004),
        (4, 0.00014),
        pytest.param(5, 0.0011, marks=pytest.mark.slow),
        pytest.param(6, 0.019, marks=pytest.mark.slow),
    ],
)
def test_the_stored_cells_have_their_ratio(k, gap):
    policy = Policy.best(k)
    assert 0 <= policy.ratio - Strategy.best(k).ratio <= gap
    if k <= 5:
        assert verify_policy(list(policy.servers), policy.to_dict()) == policy.ratio
        assert policy.table == CellGame(policy.servers, policy.cuts).table(policy.ratio)
    else:  # Walking the table in fractions is for `ofal verify`.
        assert CellGame(policy.servers, policy.cuts).allow(policy.ratio)


def test_another_policy_on_the_same_sites_gets_a_table_of_its_own(tmp_path):
    cuts = tuple(Fraction(i, 2) for i in range(5))
    sites = Policy.best(3).servers
    policy = Policy(sites, CellGame(sites, cuts).least_ratio(), cuts)
    assert verify_policy(list(sites), policy.to_dict()) == policy.ratio > Policy.best(3).ratio
    write_policy_table(tmp_path / "table.json", policy.table)
    assert read_policy_table(tmp_path / "table.json") == policy.table


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda p: p.update(ratio="3799/1000"), "exceeds"),
        (lambda p: p.update(ratio="1/2"), "below 1"),
        (lambda p: p.update(unit="1/11"), "misses"),
        (lambda p: p.update(table=[]), "misses"),
        (lambda p: p["table"].pop(), "misses"),
        (lambda p: p["table"][1][2].clear(), "misses"),
        (lambda p: p["table"][0].__setitem__(0, 9), "exceeds"),
        (lambda p: p["table"][0].__setitem__(0, -1), "runs back"),
        (lambda p: p["table"][0][2][0].__setitem__(1, 0), "not legal"),
        (lambda p: p.pop("unit"), "malformed"),
    ],
)
def test_verify_rejects_a_tampered_table(change, message):
    document = json.loads((SAMPLES / "strategy-2.json").read_text())
    change(document["policy"])
    with pytest.raises(VerificationError, match=message):
        verify(document)


@pytest.mark.parametrize(
    ("k", "steps", "about"), [(1, 2, 1), (2, 2, 2), (3, 2, 2), (3, 10, 2.190722), (4, 2, 2.5)]
)
def test_randomised_lower_bounds_that_were_computed_apart(k, steps, about):
    found = game(k, steps, randomised=True)
    assert verify(found) == found.ratio == pytest.approx(about, abs=1e-6)


def test_a_distribution_binds_every_deterministic_algorithm():
    """Each is a choice of sites for each input that agrees wherever two inputs begin alike."""
    found = game([0, 1, 3], 4, points=[-1], randomised=True)
    weights, inputs = zip(*found.inputs, strict=True)

    def mean(plans):
        pairs = zip(weights, inputs, plans, strict=True)
        return sum(w * abs(r - s) for w, rs, ss in pairs for r, s in zip(rs, ss, strict=True))

    def online(plans):
        pairs = itertools.combinations(zip(inputs, plans, strict=True), 2)
        return all(a[:n] != b[:n] or p[:n] == q[:n] for (a, p), (b, q) in pairs for n in (1, 2))

    every = list(itertools.product(itertools.permutations(found.servers), repeat=len(inputs)))
    assert min(map(mean, filter(online, every))) / min(map(mean, every)) == found.ratio > 2


@pytest.mark.parametrize("k", [2, 3, 4, 5])
def test_the_stored_distributions_hold(k):
    assert 2 <= verify(Distribution.best(k)) == Distribution.best(k).ratio < Strategy.best(k).ratio


def test_a_layout_has_the_lower_bound_of_its_longest_even_run():
    def bound(*arguments, **keywords):
        return randomised_lower_bound(Instance(*arguments, **keywords).layout(exact=True))

    assert bound([0, 1, 3, 7]) == 2
    assert bound([0, 1, 3, 5, 7, 20], capacity=3) == Distribution.best(4).ratio
    assert bound(range(30)) == Distribution.best(5).ratio
    assert bound([0]) is bound([(0, 0), (1, 1)], metric="manhattan") is None


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.update(ratio="2191/1000"), "below the claimed"),
        (lambda d: d["distribution"].pop(), "below the claimed"),
        (lambda d: d["distribution"].clear(), "below the claimed"),
        (lambda d: d["distribution"][0].update(weight="-1"), "no positive weight"),
        (lambda d: d["distribution"][0]["requests"].append("0"), "more requests"),
        (lambda d: d["distribution"][0].pop("weight"), "malformed"),
    ],
)
def test_verify_rejects_a_tampered_distribution(change, message):
    document = json.loads((SAMPLES / "distribution-2.json").read_text())
    change(document)
    with pytest.raises(VerificationError, match=message):
        verify(document)


def test_the_samples_of_format_2_still_open():
    strategy = Strategy.read(SAMPLES / "strategy-2.json")
    assert (strategy.ratio, strategy.ceiling) == (Fraction(37, 11), Fraction(19, 5))
    assert strategy.to_dict() == json.loads((SAMPLES / "strategy-2.json").read_text())
    assert verify(SAMPLES / "distribution-2.json") == Fraction(425, 194)
    assert game(3, 2).to_dict()["format"] == 1


@pytest.mark.parametrize(
    ("servers", "choices", "message"),
    [
        (3, {"steps": 1, "ceiling": True}, "too wide"),
        (3, {"steps": 2, "ceiling": True, "randomised": True}, "one bound at a time"),
        (3, {"steps": 2, "cells": 4}, "for the upper bound"),
        (3, {"steps": 2, "ceiling": True, "cells": 10**9}, "limit"),
        (8, {"steps": 2, "ceiling": True}, "at most 7 sites"),
        (5, {"steps": 10, "randomised": True}, "limit"),
        ([0, 1, 3], {"ceiling": True}, "No result is stored"),
    ],
)
def test_what_cannot_be_done_is_refused(servers, choices, message):
    with pytest.raises(InputError, match=message):
        game(servers, **choices)


def test_the_commands(ofal):
    made = ofal("game", "-k", 3, "--steps", 10, "--ceiling", "--out", "both.json", "--json")
    assert (made["ratio"], made["ceiling"]) == ("37/11", "19/5")
    assert ofal("verify", "both.json", "--json")["ceiling"] == "19/5"
    assert ofal("game", "-k", 3, "--steps", 2, "--json")["ceiling"] is None
    assert f"at most {Policy.best(3).ratio} " in ofal("game", "-k", 3, "--ceiling").output
    assert ofal("game", "-k", 4, "--randomised", "--out", "coins.json", "--json")["ratio"] == "5/2"
    assert "randomised or not" in ofal("verify", "coins.json").output


@pytest.mark.parametrize("far", [10**10, 10**30])
def test_a_far_site_does_not_weaken_the_randomised_bound(far):
    found = game([0, 1, far], points=["1/2"], randomised=True)
    assert found.ratio == verify(found.to_dict()) == 2


def test_a_bound_that_floats_may_have_weakened_gets_a_warning():
    with pytest.warns(OfalWarning, match="may allow a higher one"):
        found = game([0, 1, 10**7, 10**7 + 1], points=["1/2"], randomised=True)
    assert found.ratio == verify(found.to_dict())


def test_the_upper_bound_has_both_names(ofal):
    assert game(3, 4, upper_bound=True) == game(3, 4, ceiling=True)
    found = ofal("game", "-k", 2, "--steps", 2, "--upper-bound", "--json")
    assert found["upper_bound"] == found["ceiling"] == "3"


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"requests": [0.3]}, "requests"),
        ({"horizon": 2}, "forecast"),
        ({"capacity": 2}, "one slot at each site"),
    ],
)
def test_the_game_says_what_it_leaves_out_of_a_file(parts, message):
    with pytest.warns(OfalWarning, match=message):
        game(Instance([0, 1], **parts), 2, upper_bound=True)
