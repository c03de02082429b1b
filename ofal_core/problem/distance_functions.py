"""Distance functions measure from any point to a fixed list of sites, in floats or in fractions."""

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from ofal_core.errors import NotApplicable
from ofal_core.problem.distance_kinds import ROW, SPHERE, SUM, TABLE
from ofal_core.problem.numbers import Array

#: With up to this many sites on a line, the exact distances of recent points are kept.
FEW_SITES = 16


class DistanceFunction:
    """`kind`, `sites` and `encode` are the form in which kernels take the same geometry."""

    kind: int
    sites: Array
    #: Whether a distance may be `math.inf`, in either kind of number: a pair that is forbidden.
    partial = False

    def blank(self, count: int) -> Array:
        """Room for `count` encoded points."""
        width = {TABLE: 1, ROW: self.sites.shape[1]}.get(self.kind, len(self.sites))
        return np.zeros((count, width), dtype=self.sites.dtype)

    def encode(self, points: Any) -> Array:
        """A new array with one row per point."""
        raise NotImplementedError

    def row(self, point: Any) -> Array:
        """A new array of the distances from one point to every site."""
        raise NotImplementedError

    def pairs(self, points: Array, chosen: Array) -> Array:
        """The distance from each point to the site chosen for it."""
        raise NotImplementedError


class LineDistance(DistanceFunction):
    kind = SUM

    def __init__(self, positions: Array) -> None:
        self.sites = np.array([positions])
        # Not a subclass: `certify` must see each comparison of its unknown numbers.
        self._keeps_rows = len(positions) <= FEW_SITES and set(map(type, positions)) == {Fraction}

    def encode(self, points: Any) -> Array:
        return np.array(points, dtype=self.sites.dtype).reshape(-1, 1)

    def row(self, point: Any) -> Array:
        if self._keeps_rows and type(point) is Fraction:
            return _exact_row(self, point).copy()
        return np.abs(self.sites[0] - point)  # type: ignore[no-any-return]

    def pairs(self, points: Array, chosen: Array) -> Array:
        gaps: Array = self.sites[0].take(chosen)
        gaps -= points
        np.abs(gaps, out=gaps)
        return gaps


@lru_cache(1024)
def _exact_row(line: LineDistance, point: Fraction) -> Array:
    """Searches for worst inputs come back to a few points, and fractions are slow to subtract."""
    return np.abs(line.sites[0] - point)  # type: ignore[no-any-return]


class CoordinateDistance(DistanceFunction):
    def __init__(self, kind: int, positions: Array) -> None:
        self.kind = kind
        self._dtype, self._width = positions.dtype, positions.shape[1]
        self.sites = np.array(self.encode(positions).T, order="C")

    def encode(self, points: Any) -> Array:
        rows = np.array(points, dtype=self._dtype, order="C").reshape(-1, self._width)
        if self.kind != SPHERE:
            return rows
        latitude, longitude = np.radians(rows.T)
        ring = np.cos(latitude)
        vectors = [ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]
        return np.array(np.transpose(vectors), order="C")

    def row(self, point: Any) -> Array:
        out = np.empty(self.sites.shape[1], dtype=self._dtype)
        self._fill_row(self.kind, self.sites, self.encode(point), out)
        return out

    def pairs(self, points: Array, chosen: Array) -> Array:
        out = np.empty(len(points), dtype=self._dtype)
        self._fill_pairs(self.kind, self.sites, self.encode(points), np.array(chosen), out)
        return out

    # Imported on first use, so that a layout alone needs no numba.

    @cached_property
    def _fill_row(self) -> Callable[..., None]:
        from ofal_core.jit import variant
        from ofal_core.problem.distance_kernels import fill_row

        return variant(fill_row, self.sites.dtype == object)

    @cached_property
    def _fill_pairs(self) -> Callable[..., None]:
        from ofal_core.jit import variant
        from ofal_core.problem.distance_kernels import fill_pairs

        return variant(fill_pairs, self.sites.dtype == object)


class TableDistance(DistanceFunction):
    kind = TABLE

    def __init__(self, table: Array, row_of: Callable[[Any], int], partial: bool = False) -> None:
        self.sites = np.ascontiguousarray(table)
        self._row_of, self.partial = row_of, partial

    def encode(self, points: Any) -> Array:
        return np.array(list(map(self._row_of, points)), dtype=self.sites.dtype).reshape(-1, 1)

    def row(self, point: Any) -> Array:
        return self.sites[self._row_of(point)].copy()  # type: ignore[no-any-return]

    def pairs(self, points: Array, chosen: Array) -> Array:
        rows = np.array(list(map(self._row_of, points)), dtype=np.int64)
        return self.sites[rows, chosen]


class CostDistance(DistanceFunction):
    """A point is its own row of costs, so nothing here tells of the requests to come."""

    kind = ROW
    partial = True

    def __init__(self, k: int, exact: bool) -> None:
        self.sites = np.zeros((1, k), dtype=object if exact else float)

    def encode(self, points: Any) -> Array:
        if len(points) and isinstance(points[0], str):
            raise NotApplicable("it needs distances between sites, which a table of costs lacks")
        return np.array(points, dtype=self.sites.dtype, order="C").reshape(-1, self.sites.shape[1])

    def row(self, point: Any) -> Array:
        return self.encode([point])[0]  # type: ignore[no-any-return]

    def pairs(self, points: Array, chosen: Array) -> Array:
        return self.encode(points)[np.arange(len(points)), chosen]
