"""From a grid file and the scenario's settings to a checked, radial grid."""

from collections.abc import Sequence
from pathlib import Path

from beb_scenarios.config.schema import GridConfig
from beb_scenarios.errors import InputError, listing
from beb_scenarios.grid.draft import Draft, DraftNode
from beb_scenarios.grid.formats.detect import read_draft
from beb_scenarios.grid.formats.location_table import place_by_table
from beb_scenarios.grid.formats.opendss.files import is_opendss
from beb_scenarios.grid.formats.opendss.limits import with_limits
from beb_scenarios.grid.formats.opendss.read import read_opendss
from beb_scenarios.grid.locations import check_own_places, place_in_order, project_places
from beb_scenarios.grid.radial import radial_lines
from beb_scenarios.grid.types import DEFAULT_MAX_PU, DEFAULT_MIN_PU, Grid, Node
from beb_scenarios.inputs.locate import locate


def read_grid(config: GridConfig, path: Path, places: Sequence[tuple[float, float]] | None = None) -> Grid:
    """Nodes get their coordinates from `config.locations` if it is set, else from `places`, else from the file.

    `places` has a latitude and longitude for each node, in the file's order.
    """
    if not is_opendss(path):
        return _finished(read_draft(path, locate(config.lines, "grid.lines") if config.lines else None), config, places)
    draft, circuits = read_opendss(path, config)
    in_the_model = config.model_copy(update={"min_voltage_pu": None, "max_voltage_pu": None})
    return with_limits(_finished(draft, in_the_model, places), circuits)


def _finished(draft: Draft, config: GridConfig, places: Sequence[tuple[float, float]] | None) -> Grid:
    lines = radial_lines(draft)
    if config.locations:
        place_by_table(draft, locate(config.locations, "grid.locations"))
    elif places is not None:
        place_in_order(draft, places)
    elif config.crs and draft.bare_xy:
        project_places(draft, config.crs)
    else:
        check_own_places(draft)
    nodes = tuple(_node(draft, node, config) for node in draft.nodes.values() if node.in_service)
    _check_connectable(draft.source, nodes)
    for line in lines:
        if line.rating_kva is None and line.kind != "switch":
            draft.tally("No rating, so taken as unlimited", line.kind, line.id)
    return Grid(nodes, lines, draft.all_notes())


def _node(draft: Draft, node: DraftNode, config: GridConfig) -> Node:
    lat, lon = node.place if node.place and any(node.place) else (None, None)
    in_range = config.connect_min_kv <= node.kv <= (config.connect_max_kv or node.kv)
    if lat is None and (node.connectable or not draft.is_part):
        draft.tally("No coordinates, so no station can connect there", "node", node.id)
    elif lat is not None and not in_range:
        draft.tally("Outside grid.connect_min_kv to connect_max_kv, so no station can connect there", "node", node.id)
    load = node.load * config.load_factor + node.fixed
    low, high = _voltage_limits(draft, node, config)
    return Node(
        node.id,
        lat,
        lon,
        node.kv,
        load_kw=load.real,
        load_kvar=load.imag,
        shunt_kw=node.shunt.real + 0.0,
        shunt_kvar=node.shunt.imag + 0.0,
        min_pu=low,
        max_pu=high,
        source_pu=node.source_pu,
        connectable=lat is not None and in_range and node.connectable,
    )


def _voltage_limits(draft: Draft, node: DraftNode, config: GridConfig) -> tuple[float, float]:
    low, high = node.min_pu, node.max_pu
    if node.source_pu is not None:
        if low == high:  # equal limits only say that the voltage is held
            low = high = None
        low, high = low or min(DEFAULT_MIN_PU, node.source_pu), high or max(DEFAULT_MAX_PU, node.source_pu)
    low, high = config.min_voltage_pu or low, config.max_voltage_pu or high
    if low is None:
        low = DEFAULT_MIN_PU
        draft.tally(f"No lower voltage limit given, so {low:g} pu is assumed", "node", node.id)
    if high is None:
        high = DEFAULT_MAX_PU
        draft.tally(f"No upper voltage limit given, so {high:g} pu is assumed", "node", node.id)
    if low > high:
        raise InputError(
            f"{draft.source}: at node {node.id} the lower voltage limit, {low:g} pu, is above the upper, {high:g} pu. "
            "Correct the file, or set grid.min_voltage_pu and grid.max_voltage_pu."
        )
    return low, high


def _check_connectable(source: str, nodes: Sequence[Node]) -> None:
    if any(node.connectable for node in nodes):
        return
    if not (levels := sorted({node.kv for node in nodes if node.lat is not None})):
        raise InputError(
            f"{source}: no node has coordinates, so no station can connect. "
            "Give grid.locations, a table of node, lat, lon."
        )
    raise InputError(
        f"{source}: no station can connect to any node. Those with coordinates are at "
        f"{listing(f'{kv:g}' for kv in levels)} kV. Check grid.connect_min_kv, grid.connect_max_kv and any column "
        "connectable."
    )
