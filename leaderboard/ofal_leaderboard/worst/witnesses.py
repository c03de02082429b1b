"""Witnesses as a person would write them. That replays the algorithm, so workers do it."""

from typing import Any

import attrs

from ofal_core import Evidence, Witness
from ofal_core.interface.numbers import to_json
from ofal_core.interface.worst_cases import ReadableWitness, pack_witness, witness_name
from ofal_leaderboard import work
from ofal_leaderboard.rows import exact
from ofal_leaderboard.runs import Algorithms
from ofal_leaderboard.sweep.runner import Runner
from ofal_leaderboard.sweep.tasks import Task
from ofal_leaderboard.worst.search import Pair, WorstCases, search_timeout


@attrs.frozen
class WorstInput:
    witness: Witness
    text: ReadableWitness
    #: The witness's file, and its path in the output folder.
    document: dict[str, Any]
    path: str


def worst_inputs(
    runner: Runner, algorithms: Algorithms, found: WorstCases, ranked_k: int | None
) -> dict[Pair, WorstInput]:
    """Each worst case's witness, with an ε where the report shows it or its limit is of use."""
    tasks = {}
    for (layout, label), case in found.items():
        shown = (layout.k, layout.capacity) == (ranked_k, 1)
        if layout.sites.metric == "line" and (shown or case.evidence == Evidence.LOWER_BOUND):
            known = to_json(case.ratio) if case.evidence == Evidence.EXACT else None
            selection, arguments = algorithms[label], (pack_witness(case.witness), known)
            key = runner.key(selection, "readable", arguments)
            tasks[layout, label] = Task(
                work.write_witness, (selection, *arguments), key, search_timeout(runner)
            )
    results = dict(zip(tasks, runner.results("Witnesses", list(tasks.values())), strict=True))
    inputs = {}
    for pair, case in found.items():
        document = case.witness.to_dict()
        if (result := results.get(pair)) and result["status"] == "ok":
            limit = result["limit"] and exact(result["limit"])
            text = ReadableWitness(tuple(result["requests"]), limit)
        else:
            text = ReadableWitness(tuple(map(str, document["requests"])))
        inputs[pair] = WorstInput(case.witness, text, document, witness_name(document))
    return inputs
