"""An instance from a table of servers and a table of requests that both give positions."""

import logging
from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np

from ofal_core.errors import InputError, shown, suggest
from ofal_core.files.parts import axes
from ofal_core.files.parts.arrivals import Picking, Queue, label_columns, labels_of
from ofal_core.files.parts.capacities import Rooms
from ofal_core.files.parts.edges import read_graph
from ofal_core.files.parts.positions import Positions, position_columns, read_positions
from ofal_core.files.sources import large
from ofal_core.files.sources.opening import Reader
from ofal_core.files.tables.table import Table
from ofal_core.problem.access import space_of
from ofal_core.problem.graph import Graph
from ofal_core.problem.instance import Instance
from ofal_core.problem.numbers import Array

log = logging.getLogger("ofal")
_PLANAR = ("euclidean", "manhattan", "haversine")


@attrs.frozen
class Roads:
    """--edges, and the flags that go with it."""

    source: Any
    columns: Any
    directed: bool


def _several(width: int, *named: Any) -> bool:
    return width > 1 or any(column is not None and str(column) != "1" for column in named)


def _demand(
    source: Any, role: str, given: Any, metric: str | None, width: int, reader: Reader,
    picking: Picking,
) -> tuple[Queue, Positions]:  # fmt: skip
    def position(table: Table) -> tuple[int, ...]:
        return position_columns(table, given, "--request-position", metric, width)

    def uses(table: Table) -> list[int]:
        columns = position(table)
        labels = label_columns(table, columns) if role == "requests" else []
        return [*columns, *picking.columns(table), *labels]

    several = _several(width, given, picking.order_by, picking.demand_column)
    table = reader.open(source, role, several, uses)
    columns = position(table)
    return picking.queue(table, columns), read_positions(table, columns, metric)


def from_points(
    servers: Any, requests: Any, server_position: Any, request_position: Any, metric: str | None,
    roads: Roads | None, rooms: Rooms, reader: Reader, picking: Picking,
) -> tuple[Instance, "PastPoints"]:  # fmt: skip
    """The instance, and a reader of its history."""
    width = 2 if metric in _PLANAR else 1
    table = reader.open(servers, "servers", _several(width, server_position, rooms.column))
    if not len(table.rows):
        raise InputError(f"{table.name} has a header but no servers.")
    columns = position_columns(table, server_position, "--server-position", metric, width)
    sites = read_positions(table, columns, metric)
    queue, demand = _demand(
        requests, "requests", request_position, metric, sites.width, reader, picking
    )
    if len(table.faults) == len(table.rows) or 0 < len(demand.table.faults) == len(demand.points):
        for unread in (table, demand.table):  # Nothing else can be judged, so name the cause.
            unread.settle(reader.skip_bad_rows)
    metric, written = axes.metric_of(metric, sites, demand), (sites, demand)
    sites, demand = (axes.oriented(positions, metric, written) for positions in written)
    graph = None
    if roads is not None:
        edges = reader.open(roads.source, "edges", True)
        graph = read_graph(edges, roads.columns, roads.directed, reader.skip_bad_rows, sites.points)
        del edges
        large.give_back_memory()
        _reject_vertices(sites, graph)
    kept = rooms.read(table, columns, reader.skip_bad_rows, f"at {sites}")
    points = sites.points[kept.rows]
    if graph is not None and any(kept.capacity):
        _reject_vertices(demand, graph, points[np.array(kept.capacity) > 0])
    rows = queue.rows(sum(kept.capacity))
    log.info(f"Requests: {queue.summary(rows, f'at {demand}')}.")
    turned = any(positions.north_first is False for positions in written)
    order = "with x as the longitude" if turned else "from latitude and then longitude"
    log.info(f"Metric: {metric}{f', in kilometres, {order}' * (metric == 'haversine')}.")
    axes.warn_of_misplaced(points, demand, rows, metric)
    labels = labels_of(demand.table, label_columns(demand.table, demand.columns), rows)
    instance = Instance(
        points, demand.points.take(rows, axis=0) if len(rows) else (), kept.capacity, metric,
        edges=graph, server_labels=kept.labels, request_labels=labels,
    )  # fmt: skip
    return instance, PastPoints(instance, request_position, written[::-1])


def _reject_vertices(positions: Positions, graph: Graph, sites: Array | None = None) -> None:
    """Note the vertices that are on no edge, or from which no path leads to one of `sites`."""
    table, vertices = positions.table, positions.points
    places = graph.places(vertices)
    for row in np.flatnonzero(places < 0).tolist():
        # To look for a near miss takes long in a large graph, and one error is shown at most.
        near = "." if table.faults else suggest(vertices[row], graph.vertices)
        what = f" is at {shown(vertices[row])}, an unreachable vertex that is on no edge{near}"
        table.reject(row, positions.columns, "on no edge", what)
    if sites is not None and len(graph.vertices):
        for row in np.flatnonzero(~graph.for_sites(sites).served[places]).tolist():
            what = (
                f" is at {shown(vertices[row])}, from where every server with room is unreachable."
            )
            table.reject(row, positions.columns, "cut off from the servers", what)


@attrs.frozen
class PastPoints:
    """Reads a history, which is a table like that of the requests."""

    instance: Instance
    given: Any
    #: The other tables' positions as they were written, whose order of axes it may need.
    others: Sequence[Positions] = ()

    def read(self, source: Any, reader: Reader, picking: Picking) -> Array:
        instance, metric = self.instance, self.instance.metric
        width = instance.servers.shape[1] if metric in _PLANAR else 1
        queue, past = _demand(source, "history", self.given, metric, width, reader, picking)
        axes.require_width(past, width, "the servers")
        past = axes.oriented(past, metric, self.others)
        if isinstance(graph := space_of(instance), Graph):
            _reject_vertices(past, graph, instance.servers[instance.capacity > 0])
        rows = queue.rows()
        log.info(f"History: {queue.summary(rows, f'at {past}')}.")
        axes.warn_of_misplaced(instance.servers, past, rows, metric)
        points = past.points[rows]
        return points.reshape(-1, width) if metric in _PLANAR else points
