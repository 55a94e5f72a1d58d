"""The scenario's grid, from a file or virtual."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from beb_scenarios.config.schema import CostsConfig, GridConfig
from beb_scenarios.errors import InputError, counted, listing
from beb_scenarios.geo import haversine_km
from beb_scenarios.grid.places import Place, no_grid
from beb_scenarios.grid.types import Grid
from beb_scenarios.grid.virtual import pick_nodes, virtual_grid
from beb_scenarios.inputs.secrets import redact
from beb_scenarios.notes import Note
from beb_scenarios.transit.types import Network, Site
from beb_scenarios.units import KM_PER_MILE, money

_FAR_KM = 10.0
_ELSEWHERE_KM = 100.0


def build_grid(config: GridConfig, path: Path | None, sites: Sequence[Site], spacing_km: float) -> Grid:
    places = pick_nodes(sites, spacing_km)
    if path is None:
        return virtual_grid(config, places)
    from beb_scenarios.grid.read import read_grid  # slow to load

    grid = read_grid(config, path, [(site.lat, site.lon) for site in places] if config.place_at_sites else None)
    return replace(grid, notes=(*grid.notes, *_reach_notes(grid, sites, redact(str(config.locations or path)))))


def connection_points(config: GridConfig, path: Path | None, places: Sequence[Place], network: Network) -> Grid:
    """For `grid=none` and `grid=capacity`."""
    if config.kind == "none" or path is None or not places:
        return no_grid(places)
    from beb_scenarios.grid.capacity.build import capacity_grid  # its libraries are slow to load

    return capacity_grid(config, path, places, [each.points for each in network.paths.values()])


def price_notes(grid: Grid, costs: CostsConfig) -> list[Note]:
    """What stands in for the grid where there is none."""
    if grid.kind != "none":
        return []
    usd = costs.connection_usd_per_kw
    price = (
        f"Each site pays {money(usd, ',.10g')} a kW to connect" if usd else "Connecting a site is taken to cost nothing"
    )
    text = (
        f"The grid was not checked. {price} (costs.connection_usd_per_kw), and no line, upgrade or loss is priced. "
        "Ask the utility about the sites in connections.csv, or give its map with grid=capacity grid.path=FILE."
    )
    return [Note("grid_not_checked", text, "caution", connection_usd_per_kw=usd)]


def _reach_notes(grid: Grid, sites: Sequence[Site], source: str) -> list[Note]:
    """A note on candidate sites far from every node. An error if all are so far that the grid must be misplaced."""
    lat, lon = np.array([(node.lat, node.lon) for node in grid.nodes if node.connectable], dtype=float).T
    nearest_km = [float(haversine_km(site.lat, site.lon, lat, lon).min()) for site in sites]
    if min(nearest_km, default=0.0) > _ELSEWHERE_KM:
        swapped = haversine_km(sites[0].lat, sites[0].lon, lon, lat).min() < _ELSEWHERE_KM
        advice = (
            "Latitude and longitude look swapped." if swapped else "Place its nodes with grid.locations or grid.crs."
        )
        raise InputError(f"{source}: the grid is {min(nearest_km):,.0f} km from the nearest candidate site. {advice}")
    far = sum(km > _FAR_KM for km in nearest_km)
    text = f"More than {_FAR_KM:g} km from any grid node: {counted(far, 'candidate site')}."
    return [Note("sites_far_from_grid", text, sites=far)] if far else []


def reinforcement_prices(grid: Grid, costs: CostsConfig, done: frozenset[str], notes: list[Note]) -> dict[str, float]:
    """The price of each line that may be reinforced. One that an earlier phase has `done` is not reinforced twice."""
    nodes = {node.id: node for node in grid.nodes}
    prices, estimated, unknown = {}, [], []
    for line in (line for line in grid.lines if line.id not in done):
        if line.kind == "transformer" and costs.reinforce_transformer_usd is not None:
            prices[line.id] = costs.reinforce_transformer_usd
        elif line.kind == "line" and costs.reinforce_usd_per_mile is not None:
            km, a, b = line.length_km, nodes[line.parent.node], nodes[line.child.node]
            if km is None and a.lat is not None and a.lon is not None and b.lat is not None and b.lon is not None:
                km = float(haversine_km(a.lat, a.lon, b.lat, b.lon)) or None
                estimated += [line.id] * (km is not None)
            if km is None:
                unknown.append(line.id)
            else:
                prices[line.id] = costs.reinforce_usd_per_mile * km / KM_PER_MILE
    if estimated:
        notes.append(
            Note(
                "line_lengths_estimated",
                f"Reinforcing {counted(len(estimated), 'line')} of no stated length is priced on the straight line.",
                lines=len(estimated),
            )
        )
    if unknown:
        notes.append(
            Note(
                "lines_not_reinforceable",
                f"{counted(len(unknown), 'line')} of unknown length cannot be reinforced ({listing(unknown)}).",
                lines=len(unknown),
            )
        )
    return prices
