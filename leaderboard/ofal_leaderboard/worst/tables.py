"""From a leaderboard's runs to its worst cases, its lower bounds and its checks of bounds."""

from typing import Any

import attrs

from ofal_core import Evidence
from ofal_leaderboard import typical
from ofal_leaderboard.rows import CheckedBoundRow, FailureRow, GameRow, TypicalRow, WorstCaseRow
from ofal_leaderboard.runs import Algorithms, Outcome
from ofal_leaderboard.sweep.runner import Runner
from ofal_leaderboard.worst.bound_checks import Document, check_bounds, is_exceeded
from ofal_leaderboard.worst.game_bounds import find_lower_bounds, game_rows
from ofal_leaderboard.worst.layouts import WorstCasePlan
from ofal_leaderboard.worst.ranking import seen_rows, worst_rows
from ofal_leaderboard.worst.search import WorstCaseSearch
from ofal_leaderboard.worst.witnesses import WorstInput, worst_inputs

#: Witnesses and instance files, by their path in the output folder.
SavedInputs = dict[str, WorstInput | Document]


@attrs.frozen
class WorstCaseTables:
    rows: list[WorstCaseRow]
    game: list[GameRow]
    bounds: list[CheckedBoundRow]
    #: The bounds that were exceeded and were not known to be false.
    violations: list[CheckedBoundRow]
    #: Those of the runs, and those of the searches.
    failures: list[FailureRow]
    inputs: SavedInputs


def worst_case_tables(
    runner: Runner,
    algorithms: Algorithms,
    plan: WorstCasePlan | None,
    outcomes: list[Outcome],
    ranked: list[TypicalRow],
    augment: Any,
) -> WorstCaseTables:
    """Without a plan nothing is searched, and only the runs are set beside the bounds."""
    layouts = list(plan.layouts()) if plan else []
    failures = list(typical.failures(outcomes))
    randomised = typical.randomised(algorithms, outcomes)
    lower_bounds = find_lower_bounds(runner, layouts, next(iter(algorithms.values())))
    found = WorstCaseSearch(runner, algorithms, lower_bounds, randomised, failures).run(layouts)
    bounds, files = check_bounds(runner, algorithms, outcomes, found, augment)
    witnesses = worst_inputs(runner, algorithms, found, plan.ranked_k if plan else None)
    named = {x.path: x for x in witnesses.values()}
    bounds = [
        attrs.evolve(row, limit=named[row.witness].text.limit)
        if row.witness in named and row.evidence == Evidence.LOWER_BOUND
        else row
        for row in bounds
    ]
    violations = [row for row in bounds if is_exceeded(row) and not row.refuted_by]
    inputs: SavedInputs = {**files, **named}
    rows = [
        *worst_rows(algorithms, found, witnesses, randomised, violations),
        *seen_rows(ranked, {layout.track for layout in layouts}),
    ]
    return WorstCaseTables(
        rows, list(game_rows(lower_bounds)), bounds, violations, failures, inputs
    )
