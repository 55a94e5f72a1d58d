"""Reads the meter of each station and depot through the year, and bills it."""

import datetime
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from beb_scenarios.audit.day import QUARTER_S
from beb_scenarios.audit.depots.billing import Bills, bill_year, first_tier_usd
from beb_scenarios.audit.driving import leg_kwh
from beb_scenarios.geo import Floats
from beb_scenarios.problem import BusDay, Plan, Problem
from beb_scenarios.tariffs.types import Year
from beb_scenarios.transit.types import DAY_S, Duty

Draw = tuple[int, int, int, float]  # a day, a start and an end in seconds, and the kWh into the battery


@dataclass(frozen=True)
class Metered:
    """The year's bills, by site and by depot.

    Where depots are not planned, `unmetered_usd` is a year of the energy that buses take there.
    """

    stations: Mapping[str, Bills]
    depots: Mapping[str, Bills]
    depots_peak_kw: float  # of all together
    unmetered_usd: float

    def yearly_usd(self) -> dict[str, float]:
        """By cost part."""
        bills = [*self.stations.values(), *self.depots.values()]
        return {
            "energy": float(sum(each.energy_usd.sum() for each in bills)) + self.unmetered_usd,
            "demand": float(sum(each.demand_usd.sum() for each in bills)),
            "fixed_charges": float(sum(each.fixed_usd.sum() for each in bills)),
        }


def read_meters(problem: Problem, plan: Plan, electric: Sequence[Duty]) -> Metered | None:
    """None where energy and demand have flat prices."""
    if (billing := problem.billing) is None:
        return None
    duties, dates = {duty.id: duty for duty in electric}, dates_of(billing.year)
    at_depot_kwh = {duty.id: sum(leg_kwh(duty)) for duty in electric}
    planned_kwh = sum(duty.weight * at_depot_kwh[duty.id] for duty in electric)
    mean_kwh = sum(d.weight * (at_depot_kwh[d.id] if d.mean_kwh is None else d.mean_kwh) for d in electric)
    factor, efficiency = mean_kwh / planned_kwh if planned_kwh else 1.0, problem.depot.charger_efficiency

    on_road = defaultdict[str, list[Draw]](list)
    for charge in plan.charges:
        duty = duties[charge.duty]
        chance = duty.opportunities[charge.opportunity]
        on_road[chance.site].append((duty.day, chance.start_s or 0, charge.until_s or 0, charge.energy_kwh))
        at_depot_kwh[duty.id] -= charge.energy_kwh
    stations, depots, all_depots_kw = {}, {}, np.zeros((len(dates), 96))
    for station in plan.stations:
        kw = year_kw(on_road[station.site], billing.year) / efficiency
        stations[station.site] = bill_year(billing.tariff, dates, kw, factor)
    at_depots = depot_draws(plan.buses)
    for depot in plan.depots:
        kw = year_kw(at_depots[depot.id], billing.year) / efficiency
        depots[depot.id] = bill_year(billing.tariff, dates, kw, factor)
        all_depots_kw += kw

    unmetered_usd = 0.0
    if problem.depot.name == "none":
        daily_kwh = sum(duty.weight * max(at_depot_kwh[duty.id], 0.0) for duty in electric) * factor / efficiency
        unmetered_usd = daily_kwh * problem.days_per_year * float(first_tier_usd(billing.tariff.energy, dates).mean())
    return Metered(stations, depots, float(all_depots_kw.max()), unmetered_usd)


def demand_usd_with(problem: Problem, metered: Metered, battery_kw: Floats) -> float:
    """The stations' demand charges for a year in which one weekday a month has these loads, by month and station."""
    assert problem.billing
    dates, usd = dates_of(problem.billing.year), 0.0
    weekdays = {date.month: n for n, date in enumerate(dates) if date.weekday() < 5}
    for n, usual in enumerate(metered.stations.values()):
        kw = np.zeros((len(dates), 96))
        kw[list(weekdays.values())] = battery_kw[:, n] / problem.depot.charger_efficiency
        usd += np.maximum(bill_year(problem.billing.tariff, dates, kw).demand_usd, usual.demand_usd).sum()
    return float(usd)


def dates_of(year: Year) -> list[datetime.date]:
    return [year.first + datetime.timedelta(days=n) for n in range(len(year.days))]


def depot_draws(buses: Iterable[BusDay]) -> defaultdict[str, list[Draw]]:
    draws = defaultdict[str, list[Draw]](list)
    for bus in buses:
        draws[bus.depot] += [(bus.day, charge.start_s, charge.end_s, charge.energy_kwh) for charge in bus.charges]
    return draws


def year_kw(draws: Sequence[Draw], year: Year) -> Floats:
    """The mean kW in each quarter of an hour, a row for each date. Each draw is even over its time."""
    load = np.zeros((len(year.days), 96))
    if not draws:
        return load
    day, start, end, kwh = np.array(draws, dtype=float).T
    end = np.maximum(end, start + 1)
    first, last = int(start.min() // DAY_S), int(end.max() // DAY_S)
    runs = np.array([-1 if each is None else each for each in year.days])
    # The last row stays empty, for dates with no service.
    steps = np.zeros((max(int(day.max()), runs.max()) + 2, (last - first + 1) * 96 + 1))
    for times, kw in ((start, kwh * 3600 / (end - start)), (end, -kwh * 3600 / (end - start))):
        quarter, into = np.divmod(times - first * DAY_S, QUARTER_S)
        np.add.at(steps, (day.astype(int), quarter.astype(int)), kw * (1 - into / QUARTER_S))
        np.add.at(steps, (day.astype(int), quarter.astype(int) + 1), kw * into / QUARTER_S)
    by_day = np.maximum(steps.cumsum(axis=1).round(9), 0)
    for n in range(last - first + 1):
        load += np.roll(by_day[runs, n * 96 : (n + 1) * 96], first + n, axis=0)
    return load
