"""Runs duties on fresh bad days, with any bus free to use any station. Importing this loads numba, which is slow."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache, partial
from typing import Any

import numba
import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtri

from beb_scenarios.audit.bad_days.control_room import DAY, QUANTILES, STATION, Counts, Spreads, run_days
from beb_scenarios.audit.bad_days.records import Timetable, key_of, timetable_of
from beb_scenarios.audit.bad_days.tally import Tally, by_service_day
from beb_scenarios.config.schema import StressConfig
from beb_scenarios.geo import Floats, Ints
from beb_scenarios.transit.types import Duty

_DUTY_DAYS_A_TASK = 50_000


def simulate(duties: Iterable[Duty], piles: Mapping[str, int], config: StressConfig, days: int) -> list[Tally]:
    """A tally for each service day of the electric `duties`, over `days` bad days. `piles` are by site."""
    return [_simulate_day(own, piles, config, days) for own in by_service_day(duties).values()]


def failing_by_outage(
    duties: Sequence[Duty], piles: Mapping[str, int], config: StressConfig, days: int
) -> dict[str | None, float]:
    """How many of one service day's duties fail a day with each station out, and under None with none out."""
    spreads, more, usual = spreads_of(config), dict.fromkeys(piles, 0), 0

    def failures(timetable: Timetable, sites: Sequence[str], out: str | None) -> int:
        left = np.array([piles[site] * (site != out) for site in sites], np.int64)
        return int(_run(timetable, left, config, spreads, duties[0].day, range(days)).failures.sum())

    for own, sites in _apart(duties, list(piles)):
        none_out, *each_out = _in_threads(partial(failures, timetable_of(own, sites), sites), [None, *sites])
        more |= {site: count - none_out for site, count in zip(sites, each_out, strict=True)}
        usual += none_out
    return {None: usual / days, **{site: (usual + count) / days for site, count in more.items()}}


def station_loads(duties: Sequence[Duty], piles: Mapping[str, int], config: StressConfig, days: int) -> Floats:
    """The kW into the batteries of one service day's duties, by bad day, station and quarter of an hour."""
    timetable, counts = timetable_of(duties, list(piles)), np.array(list(piles.values()), np.int64)
    return _run(timetable, counts, config, spreads_of(config), duties[0].day, range(days), is_metered=True).load_kw


def _apart(duties: Sequence[Duty], sites: Sequence[str]) -> list[tuple[list[Duty], list[str]]]:
    """Sets of duties, with their stations, between which no bus moves. An outage is felt only within its own."""
    number = {site: n for n, site in enumerate(sites, len(duties))}
    calls = [(n, number[c.site]) for n, duty in enumerate(duties) for c in duty.opportunities if c.site in number]
    ends, size = np.array(calls, int).reshape(-1, 2).T, len(duties) + len(sites)
    _, labels = connected_components(csr_matrix((np.ones(len(calls)), tuple(ends)), (size, size)), directed=False)
    sets: dict[int, tuple[list[Duty], list[str]]] = {}
    for duty, label in zip(duties, labels.tolist(), strict=False):
        sets.setdefault(label, ([], []))[0].append(duty)
    for site in (site for site in sites if labels[number[site]] in sets):
        sets[labels[number[site]]][1].append(site)
    return list(sets.values())


@lru_cache(maxsize=1)
def _normal_and_exponential() -> tuple[Floats, Floats]:
    chances = (np.arange(QUANTILES) + 0.5) / QUANTILES
    return ndtri(chances), -np.log1p(-chances)


def spreads_of(config: StressConfig) -> Spreads:
    normal, exponential = _normal_and_exponential()

    def lognormal(spread: float) -> Floats:
        variance = math.log1p(spread**2)
        return np.exp(normal * math.sqrt(variance) - variance / 2)

    return Spreads(
        day=lognormal(config.day_spread),
        trip=lognormal(config.running_time_spread),
        delay_s=exponential * config.mean_delay_min * 60,
        consumption=lognormal(config.consumption_spread) * config.consumption_factor,
    )


def no_counts(buses: int, days: int, stations: int) -> Counts:
    return Counts(np.zeros(buses, np.int64), np.zeros(days, DAY), np.zeros(stations + 1, STATION), np.zeros((0, 0, 0)))


def _run(
    timetable: Timetable,
    piles: Ints,
    config: StressConfig,
    spreads: Spreads,
    service_day: int,
    numbers: range,
    is_metered: bool = False,
) -> Counts:
    counts, seed = no_counts(len(timetable.buses), len(numbers), len(piles)), key_of(config.seed, service_day)
    counts = counts._replace(load_kw=np.zeros((len(numbers) * is_metered, len(piles), 96)))
    run_days(timetable, piles, config.max_hold_min * 60.0, spreads, np.uint64(seed), numbers.start, counts)
    return counts


def _in_threads(work: Callable[[Any], Any], tasks: Sequence[Any]) -> list[Any]:
    """The first task runs in this thread, where Ctrl-C can stop the compiler."""
    first = work(tasks[0])
    with ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS) as pool:  # type: ignore[attr-defined]
        return [first, *pool.map(work, tasks[1:])]


def _simulate_day(duties: Sequence[Duty], piles: Mapping[str, int], config: StressConfig, days: int) -> Tally:
    """The tasks do not depend on the number of threads, and so neither do the sums."""
    timetable, spreads = timetable_of(duties, list(piles)), spreads_of(config)
    counts, step = np.array(list(piles.values()), np.int64), math.ceil(_DUTY_DAYS_A_TASK / len(duties))
    tasks = [range(first, min(first + step, days)) for first in range(0, days, step)]
    parts = _in_threads(lambda numbers: _run(timetable, counts, config, spreads, duties[0].day, numbers), tasks)
    return tally_of(duties, list(piles), parts, int(timetable.legs["ends_trip"].sum()))


def tally_of(duties: Sequence[Duty], sites: Sequence[str], parts: Sequence[Counts], trips: int = 0) -> Tally:
    days, stations = np.concatenate([part.days for part in parts]), np.stack([part.stations for part in parts])

    def counter(keys: Iterable[Any], values: Floats) -> Counter[Any]:
        return Counter({key: int(value) for key, value in zip(keys, values, strict=True) if value})

    def at_stations(column: str) -> Counter[Any]:
        return counter([*sites, None], stations[column].sum(axis=0))

    def seconds(column: str) -> dict[str, float]:
        return dict(zip(sites, stations[column].sum(axis=0)[:-1].tolist(), strict=True))

    return Tally(
        duties,
        len(days),
        failures=counter((duty.id for duty in duties), np.sum([part.failures for part in parts], axis=0)),
        below_min=counter(range(len(days)), days["below_min"]),
        below_floor=counter(range(len(days)), days["below_floor"]),
        fell_after=at_stations("fell_after"),
        waits=at_stations("waits"),
        waited_s=seconds("waited_s"),
        missed=at_stations("missed"),
        holds=at_stations("holds"),
        held_s=seconds("held_s"),
        trips=trips,
        on_time=days["on_time"].tolist(),
        on_time_on_the_way=days["on_time_on_the_way"].tolist(),
    )
