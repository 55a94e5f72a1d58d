"""Reads the user's table of depots, and the one in which a feed with changed blocks keeps its stand-ins."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from beb_scenarios.errors import InputError, listing
from beb_scenarios.inputs.headers import place_column_name
from beb_scenarios.inputs.limits import MAX_PLACE_ROWS
from beb_scenarios.inputs.tables import parse_table, read_table
from beb_scenarios.notes import Note
from beb_scenarios.transit.deadhead import Depot
from beb_scenarios.transit.gtfs.archive import FeedFiles
from beb_scenarios.transit.gtfs.patterns import Stop
from beb_scenarios.transit.gtfs.routes import find_route, match_routes
from beb_scenarios.transit.types import DepotSite, Route

STAND_INS = "stand_in_depots"
_COLUMNS = ("name", "lat", "lon", "routes", "places", "max_kw")
_LIMITS = {  # by column, its names without spaces and signs
    "places": r"(max|maximum|total|no|noof|numberof)?(depot|garage)?(electric|e)?(bus|vehicle|parking)?"
    r"(places|spaces|stalls|bays|spots|capacity)(buses|vehicles)?|max(imum)?(buses|vehicles)",
    "max_kw": r"(max|maximum|grid|connection|available|supply|power|limit|capacity|load)+(in)?kw|kw(max|limit)",
}
_BEARS_ON_THE_PLAN = r"places|space|capac|power|limit|max|(^|[\W_])([km]w|[km]va|buses)($|[\W_])"


def read_depots(path: Path, routes: Sequence[Route], notes: list[Note], planned: bool = False) -> list[Depot]:
    """The limits are read only if the depots are `planned`."""
    table = read_table(path, ["lat", "lon"], notes, MAX_PLACE_ROWS, _column_name if planned else place_column_name)
    if not len(table):
        raise InputError(f"{table.source}: it lists no depot.")
    places = max_kw = np.full(len(table), np.nan)
    if planned:
        table.note_unread(_COLUMNS, notes, f"route|{_BEARS_ON_THE_PLAN}")
        places, max_kw = table.numbers("places", low=0, high=1e6), table.numbers("max_kw", low=0, high=1e7)
    else:
        table.note_unread(_COLUMNS[:4], notes, "route")
    lat = table.numbers("lat", required=True, low=-90, high=90)
    lon = table.numbers("lon", required=True, low=-180, high=180)
    depots = []
    for row, (name, words) in enumerate(zip(table.text("name"), table.text("routes"), strict=True)):
        if lat[row] == lon[row] == 0:
            raise table.error(row, "the depot is at 0,0. Give its position.")
        if places[row] % 1 > 0:
            raise table.error(row, f"places is {places[row]:g}, but it is a whole number of buses.")
        served = [word.strip() for word in words.replace(";", ",").split(",") if word.strip()]
        if unplanned := [word for word in served if not match_routes(word, routes)]:
            notes.append(
                Note(
                    "depot_routes_unplanned",
                    f"{table.where(row)}: the depot names routes that are not planned for: {listing(unplanned)}.",
                )
            )
        names = frozenset(
            word if word in unplanned else find_route(word, routes, table.where(row), notes).name for word in served
        )
        label = name or f"depot {row + 1}"
        stop = Stop(label, label, float(lat[row]), float(lon[row]), -1 - row)
        most_buses = None if math.isnan(places[row]) else int(places[row])
        most_kw = None if math.isnan(max_kw[row]) else float(max_kw[row])
        depots.append(Depot(stop, names, most_buses, most_kw, where=table.where(row)))
    return depots


def stand_ins_text(depots: Sequence[DepotSite]) -> bytes:
    return "\n".join(["name,lat,lon", *(f"{depot.id},{depot.lat!r},{depot.lon!r}" for depot in depots), ""]).encode()


def read_stand_ins(feed: FeedFiles) -> list[DepotSite]:
    """Stand-ins are placed by the blocks. New blocks were made for those of the old ones, so these must stay."""
    if STAND_INS not in feed.readers:
        return []
    table = parse_table(feed.readers[STAND_INS](), f"{feed.source}/{STAND_INS}.txt", _COLUMNS[:3], [])
    lat, lon = (table.numbers(name, required=True, low=-most, high=most) for name, most in (("lat", 90), ("lon", 180)))
    names = table.text("name").tolist()
    for row, name in enumerate(names):
        if not name or name in names[:row]:
            raise table.error(row, "each depot needs a name of its own.")
    return [DepotSite(*row, stand_in=True) for row in zip(names, lat.tolist(), lon.tolist(), strict=True)]


def _column_name(cell: str) -> str:
    """`Bus capacity` is also `places`, and `Power limit (kW)` is `max_kw`."""
    letters = re.sub(r"[\W_]", "", name := place_column_name(cell))
    return next((column for column, spellings in _LIMITS.items() if re.fullmatch(spellings, letters)), name)
