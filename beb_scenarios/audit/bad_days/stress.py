"""Replays the planned charges of a timetable on bad days: late trips, higher consumption, and queues at the piles.

A bus never holds up its next trip to charge, so when it arrives does not depend on any queue. Arrivals are therefore
drawn first, and then served in order of time.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from beb_scenarios.audit.bad_days.control_room import DAY
from beb_scenarios.audit.bad_days.records import BUS, Records, battery_of
from beb_scenarios.audit.bad_days.replay import ARRIVAL, PILE, UNDER_WAY, VISIT, serve
from beb_scenarios.audit.bad_days.simulate import no_counts, tally_of
from beb_scenarios.audit.bad_days.tally import Tally, by_service_day
from beb_scenarios.audit.driving import Drive, leg_kwh
from beb_scenarios.config.schema import StressConfig
from beb_scenarios.geo import Floats, Ints
from beb_scenarios.transit.types import DAY_S, Duty

_FEWEST_DAYS = 4  # of a service day that seldom runs


@dataclass(frozen=True)
class BadDay:
    """Rows are the duties that are replayed."""

    delay_s: Floats  # the extra running time of each leg
    consumption: Floats  # over the planned one


def stress_test(
    duties: Sequence[Duty], drives: Sequence[Drive], piles: Mapping[str, int], config: StressConfig
) -> list[Tally]:
    """A tally for each service day with electric duties. The service days share the bad days by weight.

    `duties` are all the network's, so that two plans for it meet the same bad days.
    """
    tallies, electric = [], {drive.duty.id: drive for drive in drives}
    for day, own in by_service_day(duties).items():
        if rows := [n for n, duty in enumerate(own) if duty.id in electric]:
            count = min(max(round(config.days * own[0].weight), _FEWEST_DAYS), config.days)
            drawn = draw_days(own, config.model_copy(update={"days": count, "seed": config.seed + day}))
            days = (BadDay(each.delay_s[rows], each.consumption[rows]) for each in drawn)
            tallies.append(replay([electric[own[n].id] for n in rows], piles, days))
    return tallies


def draw_days(duties: Sequence[Duty], config: StressConfig) -> Iterator[BadDay]:
    random = np.random.default_rng(config.seed)
    trip, share = _trips_by_leg(duties)
    in_service, count = trip > 0, int(trip.max(initial=0))
    variance = math.log1p(config.consumption_spread**2)  # of the logarithm, which gives the mean and spread asked for
    for _ in range(config.days):
        delay_s = np.zeros(in_service.shape)
        delay_s[in_service] = (random.standard_exponential(count) * config.mean_delay_min * 60)[trip[in_service] - 1]
        delay_s *= share
        spread = np.exp(random.standard_normal(len(duties)) * math.sqrt(variance) - variance / 2)
        yield BadDay(delay_s, config.consumption_factor * spread)


def _trips_by_leg(duties: Sequence[Duty]) -> tuple[Ints, Floats]:
    """For each leg, its trip in service counted from 1, and its share of that trip's one delay, by running time."""
    numbers, shares, count = [[0] * len(duty.legs) for duty in duties], [[0.0] * len(duty.legs) for duty in duties], 0
    for row, duty in enumerate(duties):
        in_service = ((n, leg) for n, leg in enumerate(duty.legs) if leg.route is not None)
        for _, legs in itertools.groupby(in_service, key=lambda each: each[1].trip or each[0]):
            seconds = {n: max((leg.end_s or 0) - (leg.start_s or 0), 1e-9) for n, leg in legs}
            count += 1
            for n, own in seconds.items():
                numbers[row][n], shares[row][n] = count, own / sum(seconds.values())
    return _by_leg(numbers).astype(int), _by_leg(shares)


def _by_leg(rows: Sequence[Sequence[float]]) -> Floats:
    table = np.zeros((len(rows), max(map(len, rows), default=0)))
    for n, row in enumerate(rows):
        table[n, : len(row)] = row
    return table


def replay(drives: Sequence[Drive], piles: Mapping[str, int], days: Iterator[BadDay]) -> Tally:
    """The days follow one another, so the end of one meets the start of the next at the piles."""
    duties = [drive.duty for drive in drives]
    buses = np.array([(0, 0, 0, 0, 0, *battery_of(duty.bus)) for duty in duties], BUS)
    legs = [duty.legs for duty in duties]
    slack_s = _by_leg([[0, *((b.start_s or 0) - (a.end_s or 0) for a, b in itertools.pairwise(own))] for own in legs])
    visits, after_legs, due_s = _visits(drives, piles)
    stays, counts = np.zeros(sum(piles.values()), PILE), no_counts(len(duties), 0, len(piles))
    stays["yields_s"] = stays["ends_s"] = -math.inf
    waiting, states, first_day = np.zeros(0, ARRIVAL), np.zeros((0, len(duties)), UNDER_WAY), 0
    for number, day in enumerate(days):
        late_s = np.zeros((len(drives), slack_s.shape[1] + 1))
        for leg in range(slack_s.shape[1]):
            late_s[:, leg + 1] = np.maximum(late_s[:, leg] - slack_s[:, leg], 0) + day.delay_s[:, leg]
        arrivals, leaving = np.zeros(len(visits), ARRIVAL), np.zeros((1, len(duties)), UNDER_WAY)
        arrivals["at_s"] = due_s + late_s[visits["duty"], after_legs] + number * DAY_S
        arrivals["day"], arrivals["visit"] = number, np.arange(len(visits))
        leaving["factor"], leaving["level_kwh"] = day.consumption, buses["initial_kwh"]
        leaving["lowest_kwh"], leaving["station"] = math.inf, -1
        over = int(waiting["day"].min(initial=number)) - first_day
        states, first_day = np.concatenate([states[over:], leaving]), first_day + over
        counts = counts._replace(days=np.concatenate([counts.days, np.zeros(1, DAY)]))
        waiting = np.concatenate([waiting, arrivals])
        waiting = waiting.take(np.argsort(waiting["at_s"], kind="stable"))
        today, waiting = np.split(waiting, [np.searchsorted(waiting["at_s"], due_s.min() + (number + 1) * DAY_S)])
        serve(today, visits, buses, states, first_day, stays, counts)
    serve(waiting, visits, buses, states, first_day, stays, counts)
    return tally_of(duties, list(piles), [counts])


def _visits(drives: Sequence[Drive], piles: Mapping[str, int]) -> tuple[Records, Ints, Floats]:
    """And for each, after how many legs it comes, and when."""
    ends = itertools.pairwise(itertools.accumulate(piles.values(), initial=0))
    stations = {site: (n, *places) for n, (site, places) in enumerate(zip(piles, ends, strict=True))}
    visits, after_legs, due_s = list[tuple](), [], list[float]()
    for n, drive in enumerate(drives):
        duty, used_kwh = drive.duty, list(itertools.accumulate(leg_kwh(drive.duty), initial=0.0))
        last_s: float = duty.legs[-1].end_s or 0
        for each in drive.sessions:
            chance, leaves_s = each.chance, each.start_s + each.chance.seconds
            charge = each.start_s - each.docks_s, leaves_s, min(duty.bus.charge_kw, chance.most_kw), each.after_kwh
            visits.append((n, *stations[chance.site], used_kwh[chance.after_legs], *charge))
            last_s = max(last_s, leaves_s)
        visits.append((n, -1, 0, 0, used_kwh[-1], 0, 0, 0, 0))
        after_legs += [*(each.chance.after_legs for each in drive.sessions), len(duty.legs)]
        due_s += [*(each.docks_s for each in drive.sessions), last_s]
    return np.array(visits, VISIT), np.array(after_legs), np.array(due_s)
