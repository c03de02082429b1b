"""Writes a leaderboard's output folder, and leaves alone whatever else is in it."""

import json
from pathlib import Path
from typing import Any

import attrs

from ofal_core import Evidence
from ofal_core.interface.files import write_atomic, write_json
from ofal_leaderboard.exports import csv_text
from ofal_leaderboard.report import markup
from ofal_leaderboard.report.figures import charts
from ofal_leaderboard.report.numbers import as_float
from ofal_leaderboard.report.page import page, witness_pictures
from ofal_leaderboard.report.pictures import Picture, files_of
from ofal_leaderboard.results import COLUMNS
from ofal_leaderboard.rows import RunRow, Standings, TypicalRow, WorstCaseRow
from ofal_leaderboard.sweep.cache.digests import digest
from ofal_leaderboard.sweep.output_folder import reserve_folder
from ofal_leaderboard.sweep.runner import Runner
from ofal_leaderboard.worst.tables import SavedInputs
from ofal_leaderboard.worst.witnesses import WorstInput

_NAMES = (
    "results.csv",
    "index.html",
    *(f"standings.{kind}" for kind in ("json", "md", "csv", "tex")),
)
_FIGURES = (
    "worst-by-*",
    "spread-*",
    "time-*",
    "frontier.*",
    "forecast.*",
    "predictions.*",
    "typical-and-worst.*",
    "sites-*",
)
_STANDINGS = (
    "ranking", "track", "layout", "k", "capacity", "rank", "algorithm", "ratio", "exact_ratio",
    "evidence", "low", "high", "worst_seen", "microseconds_per_request", "published", "formula",
    "witness", "upper", "ceiling", "randomised", "caveat",
)  # fmt: skip


def reserve(folder: Path) -> None:
    """Mark the folder as a leaderboard's, unless that would overwrite someone else's files."""
    patterns = [*_NAMES, *(f"figures/{name}" for name in _FIGURES)]
    reserve_folder(folder, "a leaderboard", () if _has_our_standings(folder) else patterns)


def _has_our_standings(folder: Path) -> bool:
    try:
        return "ofal" in json.loads((folder / "standings.json").read_bytes())["versions"]
    except (OSError, ValueError, LookupError, TypeError):
        return False


def write_all(
    folder: Path,
    standings: Standings,
    runs: list[RunRow],
    inputs: SavedInputs,
    kind: str,
    runner: Runner,
) -> None:
    """`kind` is the format of the figures' files."""
    columns, document = COLUMNS[standings.format], standings.to_dict()
    table = ([getattr(run, title) for title in columns] for run in runs)
    write_atomic(folder / "results.csv", results := csv_text(columns, table))
    write_atomic(folder / "standings.json", json.dumps(document, indent=1, ensure_ascii=False))
    write_atomic(folder / "standings.md", markup.markdown(standings))
    write_atomic(folder / "standings.tex", markup.latex(standings))
    write_atomic(folder / "standings.csv", _standings_csv(standings))
    for name, saved in inputs.items():
        write_json(folder / name, saved.document if isinstance(saved, WorstInput) else saved)
    # The settings count what was reused, which no chart shows.
    content = digest(document | {"settings": None}, results, standings.settings.ranked_k)
    drawn = list(charts(standings, runs))
    pictures = [
        Picture(f"{chart.name}.{ending}", content, chart.draw)
        for chart in drawn
        for ending in sorted({"svg", kind})
    ]
    files = files_of([*pictures, *witness_pictures(standings, inputs)], runner)
    for name in (f"{chart.name}.{kind}" for chart in drawn):
        write_atomic(folder / "figures" / name, files[name])
    write_atomic(folder / "index.html", page(standings, drawn, inputs, files))


def _standings_csv(standings: Standings) -> str:
    """Both rankings. `ratio` is a float, for spreadsheets; `exact_ratio` is the fraction."""
    columns = _STANDINGS + ("ratio_upper",) * (standings.format > 1)
    rows: list[TypicalRow | WorstCaseRow] = [*standings.typical, *standings.worst_case]
    lines = []
    for row in rows:
        cells: dict[str, Any] = attrs.asdict(row) | {"ranking": "typical"}
        if isinstance(row, WorstCaseRow):
            exact = row.ratio if row.evidence == Evidence.EXACT else None
            cells |= {"ranking": "worst_case", "exact_ratio": exact}
        elif row.ratio_upper is not None:
            cells["evidence"] = Evidence.ESTIMATE if row.randomised else Evidence.LOWER_BOUND
        figures = ("ratio", "published", "upper", "ceiling")
        cells |= {key: as_float(cells[key]) for key in figures if cells.get(key)}
        lines.append([cells.get(column) for column in columns])
    return csv_text(columns, lines)
