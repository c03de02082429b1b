"""A policy's table in a file. Many of its subtables are equal, and each is written once."""

from pathlib import Path

from ofal_core.analysis.game.upper_bound import Table
from ofal_core.files.storage import read_json, require_format, write_json


def write_policy_table(path: Path, table: Table) -> None:
    """In the file a row names its subtable by its index, and the whole table comes last."""
    indexes: dict[tuple[tuple[int, int, int], ...], int] = {}

    def index(rows: Table) -> int:
        flat = tuple((end, site, index(rest)) for end, site, rest in rows)
        return indexes.setdefault(flat, len(indexes))

    index(table)
    write_json(path, {"format": 1, "tables": list(indexes)})


def read_policy_table(path: Path) -> Table:
    document = read_json(path)
    require_format(document, 1, path)
    tables: list[Table] = []
    for rows in document["tables"]:
        tables.append(tuple((end, site, tables[rest]) for end, site, rest in rows))
    return tables[-1]
