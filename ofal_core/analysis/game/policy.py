"""The algorithm behind the game's upper bound. Its cells are stored, and the smaller tables."""

from fractions import Fraction
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import attrs

from ofal_core.analysis.game.table_file import read_policy_table
from ofal_core.analysis.game.upper_bound import CellGame, Table, unit_of
from ofal_core.files.storage import read_json, require_format

_STORED = Path(__file__).with_name("cells")


@attrs.frozen(repr=False, eq=False, slots=False)
class Policy:
    """A deterministic algorithm that proves the game's upper bound at capacity 1.

    Attributes
    ----------
    servers : tuple of Fraction
        The sites on the line.
    ratio : Fraction
        Its competitive ratio there is at most this.
    cuts : tuple of Fraction
        It sees only which two of these a request lies between.

    Examples
    --------
    >>> print(Policy.best(2).ratio)
    3
    """

    servers: tuple[Fraction, ...]
    ratio: Fraction
    cuts: tuple[Fraction, ...]

    def __repr__(self) -> str:
        return f"<Policy that keeps to {self.ratio} on {len(self.servers)} sites>"

    @staticmethod
    @cache
    def best(k: int) -> "Policy | None":
        """The best policy that ofal ships for the sites 0 … k − 1, if there is one."""
        path = _STORED / f"k{k}.json"
        if not path.exists():
            return None
        document = read_json(path)
        require_format(document, 1, path)
        servers, cuts = (tuple(map(Fraction, document[key])) for key in ("servers", "cuts"))
        return Policy(servers, Fraction(document["ratio"]), cuts)

    @cached_property
    def unit(self) -> Fraction:
        """The length in which `table` counts, from the first site."""
        return unit_of(self.cuts)

    @cached_property
    def table(self) -> Table:
        """Rows of (end, site, table), loaded or computed on first use.

        The first row whose end is at or past the request gives its site, and the table for the
        next request. With one site left the table is empty.
        """
        k = len(self.servers)
        if self is Policy.best(k) and (path := _STORED / f"k{k}-table.json").exists():
            return read_policy_table(path)
        return CellGame(self.servers, self.cuts).table(self.ratio)

    def to_dict(self) -> dict[str, Any]:
        """The proof, as it stands in a strategy's file."""
        return {"ratio": str(self.ratio), "unit": str(self.unit), "table": self.table}
