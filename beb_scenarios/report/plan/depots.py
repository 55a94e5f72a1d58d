"""The section on the fleet and the depots: what each has, its day, and what managing the charging saves."""

from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from typing import Any

import numpy as np

from beb_scenarios.errors import counted
from beb_scenarios.report.charts import Chart, axis, clock_axis, stairs
from beb_scenarios.report.plan.connections import node_columns
from beb_scenarios.report.plan.days import DayView
from beb_scenarios.report.tables import Column, Row, Table, figure, flags, frame_of, rows_of, table
from beb_scenarios.report.words import missing, number, price, shorten, usd
from beb_scenarios.results.types import Result

MOST_DEPOTS = 12  # with charts of their own
_EDGES = np.arange(97) / 4
_DEAR = ("#fef8e8", "#fdf0d2", "#fbe3c0", "#f8d3b4")  # the tariff's periods above the cheapest
_MANAGING: dict[str, tuple[str, Callable[[Any], str]]] = {
    "chargers": ("Chargers", number),
    "peak_kw": ("Peak of all depots, kW", number),
    "capital_usd": ("Chargers, lines and connections", usd),
    "bill_usd_per_year": ("Bills, a year", usd),
    "lifetime_usd": ("Lifetime cost of the depots", usd),
}

Period = tuple[float, float]  # the price of a kWh, and of a kW of timed demand


def fleet_words(result: Result) -> str:
    """Empty unless depots are planned."""
    if not (fleet := result.summary.get("fleet")):
        return ""
    buses, spares = counted(fleet["buses"], "electric bus", "electric buses"), fleet["buses"] - fleet["in_service"]
    work = "the blocks as they were" if len(result.block_changes) else "the same blocks"
    return f"{buses}, {spares:,} of them spare, against {fleet['diesel_buses']:,} diesel for {work}"


def depots_section(result: Result, views: Sequence[DayView]) -> dict[str, Any] | None:
    rows = rows_of(result, "depots")
    if not rows:
        return None
    columns = [
        Column("Depot", "depot"),
        figure("Buses", "buses", number),
        figure("Diesel buses", "diesel_buses", number),
        figure("Places", "places", number),
        figure("Chargers", "chargers", number),
        *([figure("New chargers", "new_chargers", number)] if any(row["built_chargers"] for row in rows) else []),
        figure("Connected, kW", "connected_kw", number),
        figure("Peak, kW", "peak_kw", number),
        *node_columns(result),
        figure("Capital", "capital_usd", usd),
        figure("Bills, a year", "bill_usd_per_year", usd),
        flags("Note", stand_in="stand-in"),
    ]
    load = frame_of(result, "depot_load")
    top_kw = load.groupby("depot")[["power_kw", "unmanaged_kw"]].max().max(axis=1)  # so that all days share a scale
    charted = sorted(rows, key=lambda row: -row["buses"])[:MOST_DEPOTS]
    return {
        "fleet": fleet_words(result),
        "table": table(rows, columns),
        "managing": _managing(result.summary["depots"]),
        "days": [(view, _day(view.result, charted, top_kw)) for view in views],
        "charted": MOST_DEPOTS if len(rows) > MOST_DEPOTS else None,
    }


def _managing(ours: Mapping[str, Any]) -> Table | None:
    if not (theirs := ours["unmanaged"]):
        return None
    columns = [Column("", ""), *(figure(title, "") for title in ("This plan", "Unmanaged", "Saved"))]
    rows = [
        (label, show(ours[key]), show(theirs[key]), show(theirs[key] - ours[key]))
        for key, (label, show) in _MANAGING.items()
    ]
    return Table(columns, rows)


def _day(result: Result, depots: Sequence[Row], top_kw: Mapping[str, float]) -> list[Chart]:
    quarters, charts = rows_of(result, "depot_load"), []
    for depot in depots:
        own = [row for row in quarters if row["depot"] == depot["depot"]]
        charts += [_buses_chart(depot, own), _power_chart(depot, own, top_kw[depot["depot"]])]
    return charts


def _buses_chart(depot: Row, quarters: Sequence[Row]) -> Chart:
    present, charging = (np.array([row[key] for row in quarters]) for key in ("buses_in", "chargers_in_use"))
    scale = axis([0, 5, depot["buses_in_service"], depot["chargers"]])
    chart = Chart(f"{shorten(depot['depot'], 40)}: buses and chargers", clock_axis(), scale, height=210)
    chart.line(*stairs(_EDGES, present), "area", "Buses in, spares aside")
    chart.line(*stairs(_EDGES, charging), "plan", "Chargers in use")
    chart.rule(depot["chargers"], counted(depot["chargers"], "charger"))
    for hour, (buses, chargers) in enumerate(np.stack([present, charging], 1).reshape(24, 4, 2).max(axis=1).tolist()):
        chart.band(hour, hour + 1, f"{hour:02d}:00\nUp to {counted(buses, 'bus', 'buses')} in, {chargers:,} charging")
    return chart


def _power_chart(depot: Row, quarters: Sequence[Row], top_kw: float) -> Chart:
    kw, unmanaged = (np.array([row[key] for row in quarters]) for key in ("power_kw", "unmanaged_kw"))
    chart = Chart(f"{shorten(depot['depot'], 40)}: load, kW", clock_axis(), axis([0, top_kw]), height=210)
    chart.line(*stairs(_EDGES, kw), "plan", "This plan")
    if not missing(unmanaged[0]):
        chart.line(*stairs(_EDGES, unmanaged), "base", "Unmanaged")
    periods = [(row["energy_usd_per_kwh"], row["demand_usd_per_kw"]) for row in quarters[::4]]
    for hour, period in enumerate(periods):
        peak = number(kw[4 * hour : 4 * hour + 4].max())
        chart.band(hour, hour + 1, f"{hour:02d}:00\nUp to {peak} kW\n{_prices(period)}")
    dear = sorted(set(periods))[1:]
    colours = {period: _DEAR[((n + 1) * len(_DEAR) - 1) // len(dear)] for n, period in enumerate(dear)}
    for period, run in groupby(range(24), periods.__getitem__):
        if period in colours:
            chart.shade((hours := list(run))[0], hours[-1] + 1, colours[period])
    if len(dear) <= len(_DEAR):
        chart.legend |= {_prices(min(periods)): "blank", **{_prices(each): colours[each] for each in dear}}
    else:
        chart.legend["Dearer hours are darker"] = _DEAR[-1]
    return chart


def _prices(period: Period) -> str:
    kwh, kw = period
    return f"{price(kwh)} a kWh" + (f" and {price(kw)} a kW" if kw else "")
