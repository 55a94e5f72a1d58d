"""A stand-in grid for a network whose real one is not known: the paper's Algorithm 2 and a minimum spanning tree."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import minimum_spanning_tree

from beb_scenarios.config.schema import GridConfig
from beb_scenarios.errors import ConfigError, counted
from beb_scenarios.geo import Floats, haversine_km
from beb_scenarios.grid.draft import base_ohm
from beb_scenarios.grid.flow import branch_flow, loadings
from beb_scenarios.grid.types import DEFAULT_MAX_PU, DEFAULT_MIN_PU, End, Grid, Line, Node
from beb_scenarios.notes import Note
from beb_scenarios.transit.types import Site

_MOST_NODES_TO_PAIR = 500
Tree = dict[int, dict[int, float]]  # the km from each node to each of its neighbours


def pick_nodes(sites: Sequence[Site], spacing_km: float) -> list[Site]:
    """The paper's Algorithm 2: go through the sites, and pick each that is `spacing_km` or more from all picked."""
    lat, lon = np.array([site.lat for site in sites]), np.array([site.lon for site in sites])
    covered, picked = np.zeros(len(sites), dtype=bool), []
    for n, site in enumerate(sites):
        if not covered[n]:
            picked.append(site)
            covered |= haversine_km(site.lat, site.lon, lat, lon) < spacing_km
    return picked


def spanning_tree(lat: Floats, lon: Floats) -> Tree:
    """The minimum spanning tree of the points.

    Among many points, only the edges of a Delaunay triangulation are tried, since those always contain the tree.
    """
    if len(lat) <= _MOST_NODES_TO_PAIR:
        one, other = np.triu_indices(len(lat), 1)
    else:  # a stereographic projection maps circles to circles, so the triangulation is that of the sphere
        from pyproj import Proj
        from scipy.spatial import Delaunay

        plane = Proj(proj="stere", lat_0=lat[0], lon_0=lon[0], R=1)(lon, lat)
        corners = np.sort(Delaunay(np.column_stack(plane), qhull_options="QJ Qbb").simplices, axis=1)
        one, other = np.unique(corners[:, [0, 1, 0, 2, 1, 2]].reshape(-1, 2), axis=0).T
    km = haversine_km(lat[one], lon[one], lat[other], lon[other])
    spanning = minimum_spanning_tree(
        csr_array((km, (one.astype(np.int32), other.astype(np.int32))), shape=(len(lat), len(lat)))
    ).tocoo()
    tree: Tree = {n: {} for n in range(len(lat))}
    for start, end, length in zip(spanning.row.tolist(), spanning.col.tolist(), spanning.data.tolist(), strict=True):
        tree[start][end] = tree[end][start] = length
    return tree


def _lines_from(tree: Tree, root: int) -> list[tuple[int, int]]:
    """Each parent and child, breadth first."""
    edges = [(root, child) for child in tree[root]]
    for parent, child in edges:
        edges += [(child, other) for other in tree[child] if other != parent]
    return edges


def virtual_grid(config: GridConfig, places: Sequence[Site]) -> Grid:
    """Starts as one feeder from node 1. An overloaded feeder is cut in two, and the far half gets a substation."""
    if not config.connect_min_kv <= config.kv <= (config.connect_max_kv or config.kv):
        raise ConfigError(f"grid.kv is {config.kv:g}, outside grid.connect_min_kv to grid.connect_max_kv.")
    if not (config.min_voltage_pu or DEFAULT_MIN_PU) < 1 <= (config.max_voltage_pu or DEFAULT_MAX_PU):
        raise ConfigError(
            "A virtual grid's substations hold 1 pu, so grid.min_voltage_pu to max_voltage_pu must span 1."
        )
    tree = spanning_tree(np.array([site.lat for site in places]), np.array([site.lon for site in places]))
    feeders, waiting = [], [0]
    while waiting:
        substation = waiting.pop()
        feeder = _feeder(config, places, tree, substation)
        if not feeder.lines or _carries_base_load(feeder, config.max_base_use):
            feeders.append(feeder)
        else:
            import networkx as nx  # slow to load

            parent, child = _middle_line(tree, substation)
            del tree[parent][child], tree[child][parent]
            far_half = nx.Graph(_lines_from(tree, child))
            waiting += [substation, min(nx.barycenter(far_half)) if far_half else child]
    nodes = sorted((node for feeder in feeders for node in feeder.nodes), key=lambda node: int(node.id))
    note = (
        f"The grid is virtual, not the utility's: {counted(len(nodes), 'node')} at {config.kv:g} kV, with "
        f"{counted(len(feeders), 'substation')}. Line costs, losses and limits are estimates."
    )
    lines = tuple(line for feeder in feeders for line in feeder.lines)
    return Grid(tuple(nodes), lines, (Note("virtual_grid", note, nodes=len(nodes)),))


def _feeder(config: GridConfig, places: Sequence[Site], tree: Tree, substation: int) -> Grid:
    def node(n: int) -> Node:
        share = config.load_factor * (n != substation)
        return Node(
            str(n + 1),
            places[n].lat,
            places[n].lon,
            config.kv,
            load_kw=config.node_load_kw * share,
            load_kvar=config.node_load_kvar * share,
            min_pu=config.min_voltage_pu or DEFAULT_MIN_PU,
            max_pu=config.max_voltage_pu or DEFAULT_MAX_PU,
            source_pu=1.0 if n == substation else None,
        )

    def line(parent: int, child: int) -> Line:
        km, ohm = tree[parent][child], base_ohm(config.kv)
        r_pu, x_pu = config.r_ohm_per_km * km / ohm, config.x_ohm_per_km * km / ohm
        ends = End(str(parent + 1)), End(str(child + 1))
        return Line(f"{parent + 1}-{child + 1}", *ends, r_pu, x_pu, config.rating_mva * 1000, km)

    edges = _lines_from(tree, substation)
    return Grid((node(substation), *(node(child) for _, child in edges)), tuple(line(*edge) for edge in edges))


def _carries_base_load(feeder: Grid, most: float) -> bool:
    if (flow := branch_flow(feeder, {})) is None:
        return False
    for node in feeder.nodes:
        if not most * (node.min_pu - 1) <= math.sqrt(flow.voltage[node.id]) - 1 <= most * (node.max_pu - 1):
            return False
    return max(loadings(feeder, flow)) <= most


def _middle_line(tree: Tree, substation: int) -> tuple[int, int]:
    """The line whose removal splits the feeder's nodes most evenly."""
    edges = _lines_from(tree, substation)
    beyond = dict.fromkeys(tree, 1)
    for parent, child in reversed(edges):
        beyond[parent] += beyond[child]
    return min(edges, key=lambda edge: abs(2 * beyond[edge[1]] - beyond[substation]))
