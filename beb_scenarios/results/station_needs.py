"""Why each station is there: the duties that need it, and the row of `alternatives` that says so."""

from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from beb_scenarios.bad_days import bad_days_of
from beb_scenarios.problem import Plan, Problem
from beb_scenarios.results.columns import COLUMNS, day_names, joined, make_table
from beb_scenarios.transit.battery import can_run
from beb_scenarios.transit.types import Duty


class Need(NamedTuple):
    duty: Duty
    cause: str  # why it fails on the plan's other stations
    only_here: bool  # it fails even with a station at every other site


def failure_at(problem: Problem, duty: Duty, stations: Container[str]) -> str:
    """`energy` or `bad_days`; nothing if the duty can run with these stations, and their piles to itself."""
    if not can_run(replace(duty, opportunities=tuple(c for c in duty.opportunities if c.site in stations))):
        return "energy"
    bad_days = bad_days_of(problem)
    return "bad_days" if bad_days and not bad_days.trial(duty).passes_at(stations) else ""


def station_needs(problem: Problem, plan: Plan) -> dict[str, list[Need]]:
    """By station, in the order of the network's sites."""
    built, electric = {station.site for station in plan.stations}, set(plan.duties)
    needs: dict[str, list[Need]] = {site.id: [] for site in problem.network.sites if site.id in built}

    def verdicts(duty: Duty) -> Iterator[tuple[str, str, bool]]:
        visited = {chance.site for chance in duty.opportunities}
        for site in visited & built:
            if cause := failure_at(problem, duty, built - {site}):
                yield site, cause, visited <= built or bool(failure_at(problem, duty, visited - {site}))

    known: dict[object, list[tuple[str, str, bool]]] = {}  # a block shares its legs with itself on other days
    for duty in (duty for duty in problem.network.duties if duty.id in electric):
        if (key := (id(duty.legs), id(duty.opportunities), id(duty.bus))) not in known:
            known[key] = list(verdicts(duty))
        for site, *verdict in known[key]:
            needs[site].append(Need(duty, *verdict))  # type: ignore[arg-type]
    return needs


def need_tables(problem: Problem, plan: Plan) -> dict[str, pd.DataFrame]:
    """`station_needs`, and `alternatives` before any is sought."""
    needs, days = station_needs(problem, plan), day_names(problem.network)
    rows = (
        (site, days[need.duty.day], need.duty.name, joined(need.duty.routes), need.cause, need.only_here)
        for site, own in needs.items()
        for need in own
    )
    return {"station_needs": make_table("station_needs", rows), "alternatives": alternatives_table(problem, needs, {})}


def alternatives_table(
    problem: Problem, needs: Mapping[str, list[Need]], found: Mapping[str, Mapping[str, Any]]
) -> pd.DataFrame:
    """`found` has, by station, the columns that a search filled in."""
    sites, rows = {site.id: site for site in problem.network.sites}, []
    blank = {column: {"object": "", "bool": False}.get(kind) for column, kind in COLUMNS["alternatives"].items()}
    for site_id, own in needs.items():
        site, routes = sites[site_id], {route for need in own for route in need.duty.service_km}
        row = {
            "station_id": site.id,
            "name": site.name,
            "duties": names_of(need.duty for need in own),
            "routes": joined(route.name for route in problem.network.routes if route.name in routes),
            "only_here": names_of(need.duty for need in own if need.only_here),
            "forced": site.forced,
            "status": "not_asked" if site.built_node is None else "built",
        }
        rows.append((blank | row | dict(found.get(site_id, {}))).values())
    return make_table("alternatives", map(list, rows))


def names_of(duties: Iterable[Duty]) -> str:
    return joined(dict.fromkeys(duty.name for duty in duties))
