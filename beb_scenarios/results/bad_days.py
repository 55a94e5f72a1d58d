"""How a plan fares on bad days: the summary's `stress` and `reliability`, and their tables."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from beb_scenarios.audit.bad_days import rates
from beb_scenarios.audit.bad_days.tally import Tally
from beb_scenarios.audit.check import Audited, PlanRejected
from beb_scenarios.audit.depots.meters import demand_usd_with
from beb_scenarios.config.schema import StressConfig
from beb_scenarios.errors import counted, listing
from beb_scenarios.notes import Note
from beb_scenarios.problem import Problem
from beb_scenarios.results.columns import make_table
from beb_scenarios.transit.types import Duty, Site
from beb_scenarios.units import money

_ON_TIME_DAYS = 400  # the first so many are run again with no holding
_OUTAGE_DAYS, _OUTAGE_DUTY_DAYS = (20, 200), 5_000_000  # the fewest and most days, and the work that decides between
_LATENESS = (
    "holds_per_day",
    "mean_hold_min",
    "on_time_share",
    "on_time_share_without_holds",
    "on_time_share_at_timepoints",
)


@dataclass(frozen=True)
class BadDayResults:
    stress: Mapping[str, Any] | None = None
    reliability: Mapping[str, Any] | None = None
    failure_rate: Mapping[str, float] = field(default_factory=dict)  # by the id of each electric duty
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    checks: Sequence[str] = ()  # the names of those that the plan passed here
    notes: Sequence[Note] = ()


def bad_day_results(problem: Problem, audited: Audited | None) -> BadDayResults:
    """Raises `PlanRejected` if a duty is shown to miss the problem's target."""
    config, target, network = problem.bad_day, problem.reliability, problem.network
    if audited is None or config is None or (not config.days and target is None):
        return BadDayResults()
    if not network.timetabled:
        return BadDayResults(notes=[Note("no_stress_test", "No stress test was run: it needs operations=timetable.")])
    from beb_scenarios.audit.bad_days.simulate import simulate  # only here, as numba is slow to load
    from beb_scenarios.audit.bad_days.stress import stress_test

    piles = {station.site: station.piles for station in audited.plan.stations}
    duties, sites = [drive.duty for drive in audited.drives], [priced.site for priced in audited.stations]
    year = sum({duty.day: duty.weight for duty in network.duties}.values())
    days = config.days if target is None else max(config.days, rates.days_for(target, len(duties)))

    if target is None and not (config.running_time_spread or config.day_spread or config.max_hold_min):
        tallies, lateness, tables, notes = stress_test(network.duties, audited.drives, piles, config), {}, {}, []
    else:
        tallies = simulate(duties, piles, config, days)
        if target is not None:
            _require_target(tallies, target)
        unheld = tallies
        if any(tally.holds for tally in tallies):
            unheld = simulate(duties, piles, config.model_copy(update={"max_hold_min": 0}), min(days, _ON_TIME_DAYS))
        lateness = _lateness(tallies, unheld, year)
        busiest = [duty for duty in duties if duty.day == network.busiest_day]
        tables = {"outages": _outages_table(busiest, sites, piles, config, days)}
        notes = _demand_notes(problem, audited, busiest, piles)

    by_duty = rates.duty_rates(tallies)
    over = [] if target is None else [duty for duty, rate in by_duty.items() if rate > 1 - target + 1e-12]
    reliability = {"target": target, **_failures(tallies, config, days), "duties_over_target": len(over)}
    return BadDayResults(
        stress=_stress_summary(tallies, days, year),
        reliability=reliability | dict.fromkeys(_LATENESS) | lateness,
        failure_rate=by_duty,
        tables={"stress": _stress_table(tallies, sites, year), **tables},
        checks=[] if target is None else ["reliability"],
        notes=[*notes, _over_target_note(over, by_duty, target, days)] if over and target is not None else notes,
    )


def _require_target(tallies: Sequence[Tally], target: float) -> None:
    by_duty = rates.duty_rates(tallies)
    faults = [
        f"Duty {duty.id} ends below its minimum charge on {by_duty[duty.id]:.2%} of {tallies[0].days:,} bad days, "
        f"where the target allows {1 - target:.2%}."
        for duty in rates.shown_to_miss(tallies, target)
    ]
    if faults:
        raise PlanRejected({"reliability": faults})


def _over_target_note(over: Sequence[str], by_duty: Mapping[str, float], target: float, days: int) -> Note:
    worst = max(by_duty.values())
    return Note(
        "duties_over_target",
        f"{counted(len(over), 'block')} failed on more than {1 - target:.2%} of the audit's {days:,} bad days, and at "
        f"worst on {worst:.2%}: {listing(over)}. Chance can explain that; more days (operations.stress.days) would "
        "tell.",
        duties=len(over),
        worst_rate=worst,
    )


def _demand_notes(problem: Problem, audited: Audited, duties: Sequence[Duty], piles: Mapping[str, int]) -> list[Note]:
    from beb_scenarios.audit.bad_days.simulate import station_loads

    if not (audited.metered and problem.bad_day and duties and piles):
        return []
    billed_usd = float(sum(bills.demand_usd.sum() for bills in audited.metered.stations.values()))
    usd = demand_usd_with(problem, audited.metered, station_loads(duties, piles, problem.bad_day, 12))
    text = (
        "The bill is for days that run to plan, with charging spread out. On a bad day buses charge at full power, and "
        f"one such day a month would raise the stations' demand charges from {money(billed_usd)} to {money(usd)} a "
        "year. The total leaves that out."
    )
    note = Note("bad_day_demand", text, "caution", billed_usd=billed_usd, with_bad_days_usd=usd)
    return [note] if usd >= billed_usd + 1 else []


def _failures(tallies: Sequence[Tally], config: StressConfig, days: int) -> dict[str, Any]:
    worst = [(max(tally.failures.values(), default=0), tally.days) for tally in tallies]
    failures, of_days = max(worst, key=lambda each: each[0] / each[1], default=(0, days))
    return {
        "failure_rate": rates.failure_rate(tallies),
        "days": min((tally.days for tally in tallies), default=days),
        "interval": list(rates.rate_interval(tallies, shared=config.day_spread > 0)),
        "worst_rate": failures / of_days,
        "worst_interval": list(rates.duty_interval(failures, of_days)),
    }


def _a_day(tallies: Sequence[Tally], year: float, count: Callable[[Tally], float]) -> float:
    """On an average bad day. `year` is the weight of all service days, those with no electric duty included."""
    return sum((tally.duties[0].weight / year * count(tally) / tally.days for tally in tallies), 0.0)


def _minutes_each(seconds: float, count: float) -> float:
    return seconds / 60 / count if count else 0.0


def _lateness(tallies: Sequence[Tally], unheld: Sequence[Tally], year: float) -> dict[str, float | None]:
    def on_time_share(runs: Sequence[Tally], figure: str = "on_time") -> float | None:
        trips = sum(tally.duties[0].weight * tally.trips for tally in runs)
        first = [(tally.duties[0].weight, getattr(tally, figure)[:_ON_TIME_DAYS]) for tally in runs]
        return sum(weight * sum(days) / len(days) for weight, days in first) / trips if trips else None

    holds = _a_day(tallies, year, lambda tally: tally.holds.total())
    minutes = _minutes_each(_a_day(tallies, year, lambda tally: sum(tally.held_s.values())), holds)
    shares = on_time_share(tallies), on_time_share(unheld), on_time_share(tallies, "on_time_on_the_way")
    return dict(zip(_LATENESS, (holds, minutes, *shares), strict=True))


def _stress_summary(tallies: Sequence[Tally], days: int, year: float) -> dict[str, Any]:
    waits = _a_day(tallies, year, lambda tally: tally.waits.total())
    return {
        "days": days,
        "buses": max((len(tally.duties) for tally in tallies), default=0),
        "mean_below_floor": _a_day(tallies, year, lambda tally: tally.below_floor.total()),
        "worst_below_floor": max((count for tally in tallies for count in tally.below_floor.values()), default=0),
        "mean_below_min": _a_day(tallies, year, lambda tally: tally.below_min.total()),
        "mean_below_floor_before_charging": _a_day(tallies, year, lambda tally: tally.fell_after[None]),
        "mean_wait_min": _minutes_each(_a_day(tallies, year, lambda tally: sum(tally.waited_s.values())), waits),
    }


def _stress_table(tallies: Sequence[Tally], sites: Sequence[Site], year: float) -> pd.DataFrame:
    def row(site: Site) -> tuple[Any, ...]:
        def a_day(figure: str) -> float:
            return _a_day(tallies, year, lambda tally: getattr(tally, figure).get(site.id, 0))

        waits, holds = a_day("waits"), a_day("holds")
        queue = waits, _minutes_each(a_day("waited_s"), waits), a_day("missed")
        return site.id, site.name, a_day("fell_after"), *queue, holds, _minutes_each(a_day("held_s"), holds)

    return make_table("stress", map(row, sites))


def _outages_table(
    duties: Sequence[Duty], sites: Sequence[Site], piles: Mapping[str, int], config: StressConfig, days: int
) -> pd.DataFrame:
    from beb_scenarios.audit.bad_days.simulate import failing_by_outage

    if not duties or not sites:
        return make_table("outages")
    fewest, most = _OUTAGE_DAYS
    days = min(days, most, max(fewest, _OUTAGE_DUTY_DAYS // (len(duties) * len(sites))))
    failing = failing_by_outage(duties, piles, config, days)
    rows = [(s.id, s.name, failing[s.id], failing[s.id] - failing[None], failing[s.id] / len(duties)) for s in sites]
    return make_table("outages", rows)
