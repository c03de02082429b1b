"""Finds the rows of large delimited text, and makes sure that they are regular."""

import codecs
import os
import re
from collections.abc import Callable, Iterator
from typing import IO, TypeVar

import attrs
import numpy as np

from ofal_core.files.sources.threads import in_threads
from ofal_core.problem.numbers import Array

T = TypeVar("T")
BLOCK_BYTES = 2**21
#: A smaller file does without numba, whose loading takes time and memory. A larger one would need
#: it anyway, to be solved.
COMPILE_FROM_BYTES = 2**25
_LF, _CR, _QUOTE = b'\n\r"'


class Irregular(Exception):
    """The quick reader might read this text otherwise than the careful one does."""


@attrs.frozen(eq=False)
class Block:
    """Some whole rows of a file."""

    offset: int
    #: The stretches of bytes that hold them, counted from `offset`; between two lie empty rows.
    spans: list[tuple[int, int]]
    #: The line on which each starts.
    lines: Array
    #: Where the last one starts.
    last: int
    #: Whether a quoted cell holds a line break.
    folded: bool = False
    #: Whether compiled loops found each line to be a row, and may cut them.
    plain: bool = False

    def rows_in(self, data: bytes) -> bytes:
        return b"".join(data[start:end] for start, end in self.spans)

    def read(self, file: IO[bytes]) -> bytes:
        return self.rows_in(_read(file, self.offset, self.offset + self.spans[-1][1]))

    def last_row(self, file: IO[bytes]) -> str:
        return _read(file, self.offset + self.last, self.offset + self.spans[-1][1]).decode()


def _read(file: IO[bytes], start: int, end: int) -> bytes:
    file.seek(start)
    return file.read(end - start)


def scan(
    file: IO[bytes], line: int, separator: str, single: bool, cut: Callable[[bytes, Block], T]
) -> tuple[list[Block], list[T]]:
    """The rows that are not empty, from a line on, and what `cut` makes of each block's.

    `single` says that there is one column.
    """
    compiled = file.seek(0, os.SEEK_END) >= COMPILE_FROM_BYTES
    file.seek(0)
    above = b"".join(file.readline() for _ in range(line - 1))
    if re.search(rb"\r(?!\n)", above):
        raise Irregular
    file.seek(3 if not above and file.read(3) == codecs.BOM_UTF8 else len(above))

    def look_at(piece: tuple[bytes, int]) -> tuple[Block, int, list[T]]:
        data = piece[0]
        if single and (b'"' in data or separator.encode() in data):
            raise Irregular
        block, count = (compiled and _plain_block(*piece, separator)) or _block(*piece, separator)
        return block, count, [cut(block.rows_in(data), block)] if block.spans else []

    blocks, parts = [], []
    for block, count, part in in_threads(look_at, _pieces(file)):
        blocks += [attrs.evolve(block, lines=block.lines + line)] if block.spans else []
        parts += part
        line += count
    if not blocks:
        raise Irregular
    return blocks, parts


def _pieces(file: IO[bytes]) -> Iterator[tuple[bytes, int]]:
    """Some whole rows at a time, with their offset."""
    while True:
        offset = file.tell()
        file.seek(BLOCK_BYTES, os.SEEK_CUR)
        file.readline()
        if not (data := _read(file, offset, file.tell())):
            return
        yield _with_quotes_closed(data, file) if b'"' in data else data, offset


def _with_quotes_closed(data: bytes, file: IO[bytes]) -> bytes:
    count, more = data.count(b'"'), []
    while count % 2:
        more.append(file.readline())
        count += more[-1].count(b'"')
        if not more[-1] or len(more) > 1000:
            raise Irregular
    return data + b"".join(more)


def _require_text(data: bytes) -> None:
    import pyarrow as pa

    if b"\0" in data or data.endswith(b"\x1a"):
        raise Irregular
    ends = pa.py_buffer(np.array([0, len(data)], dtype=np.int32))
    try:
        pa.Array.from_buffers(pa.string(), 1, [None, ends, pa.py_buffer(data)]).validate(full=True)
    except pa.ArrowInvalid:  # It is not UTF-8.
        raise Irregular from None


def _plain_block(data: bytes, offset: int, separator: str) -> tuple[Block, int] | None:
    """What `_block` gives, where no line needs a closer look."""
    from ofal_core.files.sources.byte_kernels import plain_rows

    if not (count := plain_rows(np.frombuffer(data, np.uint8), ord(separator))):
        return None
    last = data.rfind(b"\n", 0, -1) + 1
    return Block(offset, [(0, len(data))], np.arange(count), last, plain=True), count


def _block(data: bytes, offset: int, separator: str) -> tuple[Block, int]:
    """The rows in some whole lines, numbered from 0, and how many lines those are."""
    _require_text(data)
    size = len(data)
    codes = np.frombuffer(data if data.endswith(b"\n") else data + b"\n", np.uint8)
    breaks = np.flatnonzero(codes == _LF)
    if b"\r" in data and (codes[np.flatnonzero(codes == _CR) + 1] != _LF).any():
        raise Irregular
    closing = np.arange(len(breaks))  # The line breaks that end a row.
    if b'"' in data:
        quotes = np.flatnonzero(codes == _QUOTE)
        # A quotation mark opens a cell, closes one, or is doubled inside one.
        edge = np.isin(np.arange(256), [ord(separator), _LF, _CR, _QUOTE])
        if not (edge[codes[quotes[::2] - 1]].all() and edge[codes[quotes[1::2] + 1]].all()):
            raise Irregular
        closing = closing[quotes.searchsorted(breaks) % 2 == 0]
    ends = np.minimum(breaks[closing] + 1, size)
    starts = np.append(0, ends[:-1])
    filled = _filled(data, codes, starts, ends, separator)
    runs = np.flatnonzero(np.diff(filled, prepend=False, append=False)).reshape(-1, 2)
    spans = [(int(starts[a]), int(ends[b - 1])) for a, b in runs]
    lines = np.append(0, closing[:-1] + 1)[filled]
    last = int(starts[filled].max(initial=0))
    return Block(offset, spans, lines, last, len(closing) < len(breaks)), len(breaks)


def _filled(data: bytes, codes: Array, starts: Array, ends: Array, separator: str) -> Array:
    """Which rows have a cell that is not blank. The first character settles it for most."""
    first = codes[starts + (codes[starts] == _QUOTE)]
    filled: Array = (first > 32) & (first < 127) & (first != _QUOTE) & (first != ord(separator))
    blank = rf'(?:[^\S{re.escape(separator)}]*|"\s*"[\r\n]*)'
    empty = re.compile(rf"{blank}(?:{re.escape(separator)}{blank})*")
    for row in np.flatnonzero(~filled).tolist():
        if data.startswith(codecs.BOM_UTF8, starts[row]):  # PyArrow drops one that starts a block.
            raise Irregular
        filled[row] = not empty.fullmatch(data[starts[row] : ends[row]].decode())
    return filled
