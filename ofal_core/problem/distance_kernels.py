"""Distance loops, shared by every kernel so that all of them round alike.

`points` has a row of coordinates per request and `sites` a column per site. For TABLE a
request's one coordinate is the number of its row in `sites`. For ROW its coordinates are its
costs, and `sites` gives only their number.
"""

import math

from ofal_core.jit import helper, in_place_kernel, short_helper
from ofal_core.problem.distance_kinds import EARTH_RADIUS, ROW, SPHERE, SUM, TABLE
from ofal_core.problem.numbers import Array, Number

#: Below this length the squares of the coordinates' gaps may underflow.
SHORT = 2.0**-480
#: Such gaps are multiplied by this power of two first, which rounds nothing.
MAGNIFY = 2.0**600


@short_helper
def arc(chord: float) -> float:
    """The distance on the Earth between two unit vectors that are `chord` apart."""
    return 2 * EARTH_RADIUS * math.asin(min(chord / 2, 1.0))


@short_helper
def _straight(sites: Array, points: Array, q: int, v: int, factor: float) -> float:
    """`factor` times the length of the straight line."""
    square = 0.0
    for axis in range(len(sites)):
        gap = (points[q, axis] - sites[axis, v]) * factor
        square += gap * gap
    return math.sqrt(square)


@short_helper
def between(kind: int, sites: Array, points: Array, q: int, v: int) -> Number:
    if kind == TABLE:
        return sites[int(points[q, 0]), v]  # type: ignore[no-any-return]
    if kind == ROW:
        return points[q, v]  # type: ignore[no-any-return]
    if kind == SUM:
        summed: Number = abs(points[q, 0] - sites[0, v])
        for axis in range(1, len(sites)):
            summed += abs(points[q, axis] - sites[axis, v])
        return summed
    length = _straight(sites, points, q, v, 1.0)
    if length < SHORT:
        length = _straight(sites, points, q, v, MAGNIFY) / MAGNIFY
    return arc(length) if kind == SPHERE else length


@helper
def to_all(kind: int, sites: Array, points: Array, q: int, out: Array) -> None:
    """`between` for every site, as loops that vectorise."""
    k = len(out)
    if kind == TABLE:
        row = int(points[q, 0])
        for v in range(k):
            out[v] = sites[row, v]
        return
    if kind == ROW:
        for v in range(k):
            out[v] = points[q, v]
        return
    for v in range(k):
        out[v] = 0
    for axis in range(len(sites)):
        x = points[q, axis]
        if kind == SUM:
            for v in range(k):
                out[v] += abs(x - sites[axis, v])
        else:
            for v in range(k):
                out[v] += (x - sites[axis, v]) * (x - sites[axis, v])
    if kind == SUM:
        return
    short = 0
    for v in range(k):
        out[v] = length = math.sqrt(out[v])
        short += length < SHORT
    for v in range(k if short else 0):
        if out[v] < SHORT:
            out[v] = _straight(sites, points, q, v, MAGNIFY) / MAGNIFY
    for v in range(k if kind == SPHERE else 0):
        out[v] = arc(out[v])


@in_place_kernel
def fill_row(kind: int, sites: Array, points: Array, out: Array) -> None:
    to_all(kind, sites, points, 0, out)


@in_place_kernel
def fill_pairs(kind: int, sites: Array, points: Array, chosen: Array, out: Array) -> None:
    for q in range(len(out)):
        out[q] = between(kind, sites, points, q, chosen[q])
