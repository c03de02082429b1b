"""Sorts requests by a column of numbers or times."""

import re
import warnings
from typing import Any

import numpy as np

from ofal_core.errors import InputError, OfalWarning, shown
from ofal_core.files.parts.sorting import stable_order
from ofal_core.files.parts.times import ORDERS, Moment, NoTime, date_in, moment, unclear_date
from ofal_core.files.tables.cells import Bulk, as_text, is_number
from ofal_core.files.tables.table import Table
from ofal_core.problem.numbers import Array

_NO_PLACE = ", so the row has no place"
_SHORT_DATE = re.compile(r"[0-3]?\d/([0-3]?\d|(19|20)\d\d)|(19|20)\d\d/[01]?\d")


def arrival_order(table: Table, column: int, dates: str | None) -> Array:
    """The rows in ascending order. Equal values keep the order of the file.

    Rows that are bad come first, since any of them might be the earliest.
    """
    cells = table.columns[column]
    head = [cell for cell in cells[:1000] if as_text(cell)]
    texts = list(map(as_text, head))
    if not head or (is_number(head[0]) and not _are_short_dates(texts)):
        keys = table.numbers([column])[0]
        _warn_of_dates(table, column, texts)
    elif isinstance(cells, Bulk) and (stamps := cells.moments()) is not None:
        keys = np.ma.getdata(stamps)
        for row in np.flatnonzero(np.ma.getmaskarray(stamps)).tolist():
            table.reject_blank(row, column, "", _NO_PLACE)
    else:
        keys = _ranks(table, column, dates)
    bad = np.array(sorted(table.faults), dtype=np.int64)
    if not len(bad):
        return stable_order(keys)
    good = np.delete(np.arange(len(keys)), bad)
    return np.append(bad, good[stable_order(keys[good])])


def _are_short_dates(texts: list[str]) -> bool:
    """Whether they are like 03/2024, 2024/03 or 03/14, which nobody writes for a fraction."""
    telling = (re.search(r"\b0\d|\d{4}", text) for text in texts)
    return all(map(_SHORT_DATE.fullmatch, texts)) and any(telling)


def _warn_of_dates(table: Table, column: int, texts: list[str]) -> None:
    year_last = all(re.fullmatch(r"[0-3]?\d[0-3]\d(19|20)\d\d", text) for text in texts)
    packed = year_last and len({text[:-4] for text in texts}) > 1
    if packed or (texts and all(map(_SHORT_DATE.fullmatch, texts))):
        message = (
            f"{table.name}: {table.titles[column]!r} is sorted as numbers, but {texts[0]} looks "
            "like a date; if it is one, write it as 2024-12-31."
        )
        warnings.warn(message, OfalWarning, stacklevel=2)


def _ranks(table: Table, column: int, dates: str | None) -> Array:
    cells = [
        c if hasattr(c, "tzinfo") or hasattr(c, "days") else as_text(c)
        for c in table.columns[column]
    ]
    distinct = list(dict.fromkeys(cells))
    found = _moments(distinct, dates or _date_order(table, column, distinct))
    first = next((row for row, cell in enumerate(cells) if isinstance(found[cell], Moment)), None)
    usual = None if first is None else found[cells[first]]
    for cell, value in found.items():
        if isinstance(value, Moment) and isinstance(usual, Moment) and value.kind != usual.kind:
            found[cell] = NoTime(
                f"which cannot be compared with row {table.rows[first or 0]}: only one of them "
                "has a date, a year or a time zone"
            )
    if isinstance(usual, Moment) and usual.dated == (False, True):
        message = f"{table.name}: {table.titles[column]!r} has no years, so all is in one year."
        warnings.warn(message, OfalWarning, stacklevel=2)
    for row, cell in enumerate(cells):
        if cell == "":
            table.reject_blank(row, column, table.columns[column][row], _NO_PLACE)
        elif isinstance(found[cell], NoTime):
            table.reject(row, [column], "no time", f" is {shown(cell)}, {found[cell]}.")
    ranks = _ranked(found)
    return np.array([ranks.get(cell, -1) for cell in cells], dtype=np.int64)


def _moments(cells: list[Any], order: str) -> dict[Any, Moment | NoTime]:
    def read(cell: Any) -> Moment | NoTime:
        try:
            return moment(cell, order)
        except NoTime as error:
            return error
        except OverflowError:
            return NoTime("which is no time")

    return {cell: read(cell) for cell in cells}


def _ranked(found: dict[Any, Moment | NoTime]) -> dict[Any, int]:
    """Each cell's place among the distinct moments that are of the first one's kind."""
    moments = {cell: value for cell, value in found.items() if isinstance(value, Moment)}
    kind = next((value.kind for value in moments.values()), None)
    keys: dict[Any, Any] = {cell: m.key for cell, m in moments.items() if m.kind == kind}
    places = {key: i for i, key in enumerate(sorted(set(keys.values())))}
    return {cell: places[key] for cell, key in keys.items()}


def _date_order(table: Table, column: int, cells: list[Any]) -> str:
    """How 01/02/03 reads, if the column proves it or if the requests' order is the same anyway."""
    matches = [m for cell in cells if isinstance(cell, str) and (m := unclear_date(cell))]
    unclear = list({match[0]: match for match in matches}.values())
    dates = {order: [date_in(match, order) for match in unclear] for order in ORDERS}
    possible = [order for order in ORDERS if None not in dates[order]]
    if "day-first" in possible and any("." in m[2] for m in unclear):
        possible = [order for order in possible if order != "month-first"]
    if not unclear or len(possible) == 1:
        return possible[0]
    ranks = [_ranked(_moments(cells, order)) for order in possible]
    agree = [other == ranks[0] for other in ranks]
    if possible and all(agree):
        return possible[0]

    def span(order: str) -> int:
        days = [372 * year + 31 * month + day for year, month, day in filter(None, dates[order])]
        return max(days) - min(days)

    match = next((m for m in unclear if m[1] != m[3]), unclear[0])
    row = next(i for i, cell in enumerate(table.columns[column]) if as_text(cell) == match.string)
    start = f"{table.where(row, column)} has the date {match[0]}"
    if "year-first" in possible and all(agree[:-1]) and span(possible[0]) < span("year-first"):
        message = f"{start}, which is read as --dates {possible[0]}, not --dates year-first."
        warnings.warn(message, OfalWarning, stacklevel=2)
        return possible[0]
    choices = " or ".join(f"--dates {order}" for order in possible or ORDERS[:2])
    raise InputError(
        f"{start}, and the column does not settle the order of its parts; give {choices}."
    )
