"""index.html: one file, which asks the network for nothing."""

import base64
import shlex
from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import groupby
from typing import Any

import attrs
import numpy as np

from ofal_core import Evaluation, Evidence, Witness
from ofal_core.interface.numbers import ratio_of
from ofal_core.interface.runs import distances
from ofal_leaderboard.report import numbers, sentences, typical_tables, worst_tables
from ofal_leaderboard.report.axes import Chart
from ofal_leaderboard.report.drawing import draw
from ofal_leaderboard.report.frontier import frontier_tables
from ofal_leaderboard.report.glossary import TERMS, linked
from ofal_leaderboard.report.markup import METHOD
from ofal_leaderboard.report.overview import overview
from ofal_leaderboard.report.pictures import Picture
from ofal_leaderboard.report.text_table import trait_words
from ofal_leaderboard.rows import Standings, WorstCaseRow, grouped
from ofal_leaderboard.sweep.cache.digests import digest
from ofal_leaderboard.templating import render
from ofal_leaderboard.worst.tables import SavedInputs
from ofal_leaderboard.worst.witnesses import WorstInput


@attrs.frozen
class _Drawing:
    picture: str
    text: str
    #: Replays it, in the report's folder.
    command: str


@attrs.frozen
class _Card:
    """An algorithm's entry in the catalogue, with its worst input, or else its worst run."""

    entry: dict[str, Any]
    tags: list[str]
    worst: _Drawing | None
    seen: str


def page(
    standings: Standings, charts: list[Chart], inputs: SavedInputs, files: dict[str, bytes]
) -> str:
    """`files` holds the charts and the `witness_pictures` as SVG."""
    first = overview(standings)
    pictures = [(chart, _uri(files[f"{chart.name}.svg"])) for chart in charts]
    return render(
        "report.html",
        linked=linked,
        terms=TERMS,
        about=sentences.about(standings),
        summary=sentences.summary(standings),
        method=METHOD,
        marks=numbers.MARKS,
        alterations=list(sentences.alterations(standings)),
        savings=list(sentences.savings(standings)),
        overview=first,
        groups=[(title, len(list(span))) for title, span in groupby(first.groups)],
        violations=[(sentences.violation(row), row.witness) for row in standings.violations],
        typical=list(typical_tables.typical_tables(standings)),
        totals=list(typical_tables.totals_tables(standings)),
        sites=list(typical_tables.site_tables(standings)),
        worst=[*worst_tables.worst_tables(standings), *worst_tables.seen_tables(standings)],
        capacity=list(worst_tables.capacity_tables(standings)),
        frontier=list(frontier_tables(standings)),
        failed=list(dict.fromkeys(row.algorithm for row in typical_tables.failed(standings))),
        not_ranked=list(typical_tables.not_ranked_tables(standings)),
        bounds=list(worst_tables.bound_tables(standings)),
        pictures=grouped(pictures, lambda picture: picture[0].section),
        cards=list(_cards(standings, inputs, files)),
        settings=attrs.asdict(standings.settings),
        versions=standings.versions,
    )


def _uri(svg: bytes) -> str:
    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()


def witness_pictures(standings: Standings, inputs: SavedInputs) -> Iterator[Picture]:
    for label, (_, found) in _shown_witnesses(standings, inputs).items():
        content = digest(found.document)
        yield Picture(_picture_name(label), content, partial(_draw_witness, found.witness, label))


def _picture_name(label: str) -> str:
    return f"witness of {label}.svg"


def _shown_witnesses(
    standings: Standings, inputs: SavedInputs
) -> dict[str, tuple[WorstCaseRow, WorstInput]]:
    """For each algorithm, the worst input on the first track that has one."""
    ranked = (row for rows in worst_tables.headline(standings).values() for row in rows)
    return {
        label: (row, found)
        for label, (row, *_) in grouped(ranked, lambda row: row.algorithm).items()
        if isinstance(found := inputs[row.witness or ""], WorstInput)
    }


def _draw_witness(witness: Witness, label: str) -> Any:
    instance = witness.instance
    best, taken = np.array(witness.opt_assignment, int), np.array(witness.assignments[0], int)
    opt, cost = (sum(distances(instance, side, True), Fraction(0)) for side in (best, taken))
    return draw(instance, Evaluation(cost, opt, ratio_of(cost, opt), taken, best), label, 4.6)


def _cards(standings: Standings, inputs: SavedInputs, files: dict[str, bytes]) -> Iterator[_Card]:
    shown = _shown_witnesses(standings, inputs)
    run = grouped(standings.typical, lambda row: row.algorithm)
    for entry in standings.algorithms:
        label, worst, seen = entry["algorithm"], None, ""
        if label in shown:
            worst = _drawing(standings, entry, *shown[label], files[_picture_name(label)])
        if run[label]:
            top = max(run[label], key=lambda row: row.worst_seen)
            seen = f"{numbers.fixed(top.worst_seen).text}, on {top.worst_instance}"
        yield _Card(entry, list(dict.fromkeys([entry["kind"], *trait_words(entry)])), worst, seen)


def _drawing(
    standings: Standings, entry: dict[str, Any], row: WorstCaseRow, found: WorstInput, svg: bytes
) -> _Drawing:
    witness = found.witness
    parts = [f"Ratio {worst_tables.worst_cell(row).text} ({row.track}, k = {row.k})."]
    parts += [row.caveat or "", f"Requests: {found.text}."]
    if found.text.limit_text:
        parts.append(f"Their ratio {found.text.limit_text}.")
    elif row.evidence == Evidence.EXACT and witness.ratio < row.ratio:
        parts.append("Inputs like them come as near to the ratio as one likes.")
    parts += witness.notes
    if row.randomised:
        parts.append("The drawing shows one run, and the command gives the expectation.")
    words = ["ofal", "run", row.witness or "", "-a", row.algorithm, "--exact"]
    words += ["--expected"] * row.randomised
    for path in standings.settings.plugin_files:
        words += ["--plugin", path] if entry["distribution"].endswith(path) else []
    text = " ".join(filter(None, parts))
    return _Drawing(_uri(svg), text, shlex.join(words))
