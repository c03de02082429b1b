"""Large delimited text, of which only the columns in use are read.

The careful reader finds the separator and the header in the head of the file. A scan then numbers
the rows, and makes sure that the rest is so regular that both readers cut it into the same
cells. Any other file is left to the careful reader, which also names what is wrong with it.
"""

import ctypes
import sys
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from itertools import islice
from typing import IO, Any

import attrs
import numpy as np

from ofal_core.errors import InputError, OfalWarning
from ofal_core.files.sources import grids
from ofal_core.files.sources.delimited import from_text, separated, text_rows
from ofal_core.files.sources.scanning import Block, Irregular, scan
from ofal_core.files.sources.threads import in_threads
from ofal_core.files.tables.cells import is_blank
from ofal_core.files.tables.table import Table

#: Up to this size, the careful reader is done before PyArrow is imported.
FROM_BYTES = 2**20
HEAD_BYTES = 2**20
#: No guess about a column looks further down than this, with the rows above the header.
HEAD_ROWS = 1000 + grids.HEAD + 1
#: What parts the cells of a single column.
_UNUSED = "\x1f"

Opener = Callable[[], IO[bytes]]
#: Tells from a table's first rows which columns will be read, so that one pass over it is enough.
Uses = Callable[[Table], list[int]]


def head_of(opener: Opener) -> str | None:
    """The first whole lines, if they are UTF-8 text."""
    try:
        with opener() as file:
            # Enough for the separator's 200,000 characters, and for the rows that are looked at.
            data = file.read(HEAD_BYTES)
            missing = max(HEAD_ROWS - data.count(b"\n"), 0)
            data += file.read(min(missing, 16) * HEAD_BYTES)
        text = data[: data.rfind(b"\n") + 1].decode().lstrip("\ufeff")
    except (OSError, UnicodeDecodeError):
        return None
    return text if text.strip() and "\0" not in text else None


def give_back_memory() -> None:
    """PyArrow and glibc keep what was freed, and the table of distances that follows is large."""
    if "pyarrow" in sys.modules:
        sys.modules["pyarrow"].default_memory_pool().release_unused()
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "malloc_trim"):
        libc.malloc_trim(0)


@attrs.define(kw_only=True)
class LargeTable(Table):
    _opener: Opener
    _blocks: list[Block]
    #: The separator for cutting, the number of cells in a row, and where each column lies there.
    _shape: tuple[str, int, list[int]]
    _careful: Callable[[], Table]

    def load(self, columns: Iterable[int]) -> None:
        from ofal_core.files.sources.arrow_columns import ArrowColumn

        wanted = {self._shape[2][c]: self.columns[c] for c in columns}
        waiting = {at: c for at, c in wanted.items() if isinstance(c, ArrowColumn) and c.waits}
        try:
            for at, cells in self._read(list(waiting)).items():
                waiting[at].fill(cells)
        except Irregular:  # Rows of different lengths.
            with warnings.catch_warnings(action="ignore", category=OfalWarning):  # Said before.
                table = self._careful()
            if not np.array_equal(table.rows, self.rows) or table.titles != self.titles:
                raise InputError(f"{self.name} changed while it was being read.") from None
            for column, cells in zip(self.columns, table.columns, strict=True):
                if isinstance(column, ArrowColumn) and column.waits:
                    column.fill([cell or "" for cell in cells])
            self.faults |= table.faults
            self.short = table.short

    def _read(self, places: list[int]) -> dict[int, Any]:
        """The cells at some places of every row, from one more pass over the file."""
        from ofal_core.files.sources.cutting import Cutter

        cutter = Cutter(*self._shape[:2], places)

        def cells_of(block: Block) -> list[Any]:
            with self._opener() as file:
                return cutter.cut(block.read(file), block)

        return cutter.joined(in_threads(cells_of, self._blocks)) if places else {}


def from_stream(
    opener: Opener, head: str, name: str, decimal: str | None, several: bool, uses: Uses | None
) -> Table | None:
    """The table that `from_text` would make of the whole text, or None."""

    def careful() -> Table:
        with opener() as file:
            return from_text(file.read().decode().lstrip("\ufeff"), name, decimal, several)

    try:
        return _from_stream(opener, *separated(head, name, decimal, several), name, uses, careful)
    except (Irregular, InputError):
        return None


def _from_stream(
    opener: Opener, head: str, separator: str, name: str, uses: Uses | None,
    careful: Callable[[], Table],
) -> Table:  # fmt: skip
    from ofal_core.files.sources.arrow_columns import ArrowColumn
    from ofal_core.files.sources.cutting import Cutter

    rows = list(islice(text_rows(head, separator, name), HEAD_ROWS))
    if len(rows) <= grids.HEAD or separator == " " or not separator.isascii():
        raise Irregular
    start, headed = grids.header(rows)
    sample, places = grids.tabulate(rows[start:], headed, name)
    width, single = len(rows[start][1]), len(places) == 1
    untitled = [at for at in range(width) if at not in places]
    cutter = Cutter(
        separator or _UNUSED, width, untitled + [places[c] for c in _used(sample, uses)]
    )
    with opener() as file:
        blocks, parts = scan(file, int(sample.rows[0]), cutter.separator, single, cutter.cut)
        last = list(text_rows(blocks[-1].last_row(file), separator, name))[-1][1]
    lines, cells = np.concatenate([block.lines for block in blocks]), cutter.joined(parts)
    grids.require_size(name, len(lines), width)
    if grids.counts_the_rest(rows[0][1], len(lines) + start + headed - 1, width):
        raise Irregular
    # A column without a title is left out only if it is empty to the end.
    if not all(is_blank(cell) for at in untitled for cell in cells[at].unique().to_pylist()):
        raise Irregular
    table = LargeTable(
        name, sample.titles, [], lines, headed, "" if single else separator, index=sample.index,
        from_grid=True,
        opener=opener, blocks=blocks, shape=(cutter.separator, width, places), careful=careful,
    )  # fmt: skip
    for c, at in enumerate(places):
        column = ArrowColumn(len(lines), sample.columns[c], partial(table.load, [c]))
        if at in cells:
            column.fill(cells[at])
        table.columns.append(column)
    grids.warn_of_odd_rows(table, rows[:start], last)
    return table


def _used(sample: Table, uses: Uses | None) -> set[int]:
    try:
        return set(uses(sample)) if uses else set()
    except InputError:  # It is raised again for the whole table.
        return set()
