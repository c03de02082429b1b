"""Cuts scanned rows into cells, in two ways that give the same. Importing this imports PyArrow."""

from collections.abc import Iterable
from typing import Any

import attrs
import numpy as np
import pyarrow as pa
from pyarrow import csv

from ofal_core.files.sources.scanning import Block, Irregular


@attrs.frozen
class Cutter:
    """Takes the cells at some places of rows that are `width` cells long."""

    separator: str
    width: int
    places: list[int]

    def cut(self, data: bytes, block: Block) -> list[Any]:
        """From a block's rows, one of PyArrow's arrays of text per place."""
        if not self.places:
            return []
        return self._compiled(data, block) if block.plain else self._by_arrow(data, block)

    def joined(self, parts: Iterable[list[Any]]) -> dict[int, Any]:
        """By place, what was cut from all the blocks."""
        columns = map(pa.chunked_array, zip(*parts, strict=True))
        return dict(zip(self.places, columns, strict=True))

    def _by_arrow(self, data: bytes, block: Block) -> list[Any]:
        keys, titles = list(map(str, self.places)), list(map(str, range(self.width)))
        reading = csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=titles)
        parsing = csv.ParseOptions(delimiter=self.separator, newlines_in_values=block.folded)
        types = dict.fromkeys(keys, pa.string())
        as_text = csv.ConvertOptions(include_columns=keys, column_types=types, check_utf8=False)
        try:
            part = csv.read_csv(pa.BufferReader(data), reading, parsing, as_text)
        except pa.ArrowInvalid:
            raise Irregular from None
        if len(part) != len(block.lines):
            raise Irregular
        return [cells.chunk(0) for cells in part.combine_chunks().columns]

    def _compiled(self, data: bytes, block: Block) -> list[Any]:
        """Several times as quick as PyArrow, which copies every cell before it drops any."""
        from ofal_core.files.sources.byte_kernels import cell_starts, columns

        codes, rows = np.frombuffer(data, np.uint8), len(block.lines)
        starts = cell_starts(codes, ord(self.separator), rows, self.width)
        if not len(starts):
            raise Irregular
        found = columns(codes, starts, self.width, np.array(self.places))
        return [pa.StringArray.from_buffers(rows, *map(pa.py_buffer, parts)) for parts in found]
