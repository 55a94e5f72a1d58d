"""The load of a timetabled plan through the day, by quarter of an hour. The day wraps at 24:00."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from beb_scenarios.audit.driving import Session
from beb_scenarios.geo import Floats, Ints
from beb_scenarios.transit.types import DAY_S

QUARTER_S = 900
QUARTERS = np.arange(0, DAY_S, QUARTER_S)


@dataclass(frozen=True)
class DayLoad:
    """Rows are quarters, and columns stations."""

    piles: Ints  # the most in use at once
    mean_kw: Floats
    kw_at_peak: Floats  # at the quarter's moment of most load on the whole grid
    all_piles: Ints  # by quarter: the most in use at once in all stations together
    peak_s: Ints  # by quarter: that moment of most load


def replay_day(
    sessions: Sequence[Session], stations: Sequence[str], depot_kw: Floats, drawn_per_kw: float = 1.0
) -> DayLoad:
    """`depot_kw` is what all depots draw in each second. It bears on when the grid's load peaks.

    A station draws `drawn_per_kw` for each kW that it gives.
    """
    column = {site: n for n, site in enumerate(stations)}
    site = np.array([column[each.chance.site] for each in sessions], dtype=int)
    facts = [(each.docks_s, each.until_s, each.start_s, each.flowing_s, *each.drawn) for each in sessions]
    docks, until, start, flowing, kw, flat, decay = np.array(facts, dtype=float).reshape(-1, 7).T
    shape, kw = (len(QUARTERS), len(stations)), kw * drawn_per_kw

    piles = np.zeros(shape, dtype=int)
    for n in range(len(stations)):
        piles[:, n] = _most_at_once(docks[site == n], until[site == n])

    # A session reaches into each quarter that starts less than a quarter before it does.
    which, quarter, since = _during(start - QUARTER_S + 1, start + flowing, QUARTERS)
    ends = np.clip([since - QUARTER_S + 1, since + 1], 0, flowing[which])
    tapering = np.maximum(ends - flat[which], 0)
    full_power_s = ends - tapering - np.expm1(-decay[which] * tapering) / np.maximum(decay[which], 1e-300)
    mean_kw = np.zeros(shape)
    np.add.at(mean_kw, (quarter, site[which]), kw[which] * (full_power_s[1] - full_power_s[0]) / QUARTER_S)

    # Power only rises when a charge starts, so a quarter peaks then or at its own start.
    moments = np.unique(np.concatenate([QUARTERS, start % DAY_S, np.flatnonzero(np.diff(depot_kw) > 0) + 1]))
    which, moment, since = _during(start, start + flowing - 1e-6, moments)
    power = kw[which] * np.exp(-decay[which] * np.maximum(since - flat[which], 0))
    total = depot_kw[moments.astype(int)] + np.bincount(moment, power, len(moments))
    firsts = np.searchsorted(moments, QUARTERS)
    peaks = firsts + np.array([part.argmax() for part in np.split(total, firsts[1:])], dtype=int)
    at_peak, kw_at_peak = np.isin(moment, peaks), np.zeros(shape)
    np.add.at(kw_at_peak, (moments[moment[at_peak]].astype(int) // QUARTER_S, site[which[at_peak]]), power[at_peak])
    return DayLoad(piles, mean_kw, kw_at_peak, _most_at_once(docks, until), moments[peaks].astype(int))


def _most_at_once(begin: Floats, end: Floats) -> Ints:
    moments = np.union1d(QUARTERS, begin % DAY_S)
    in_use = np.bincount(_during(begin, end, moments)[1], minlength=len(moments))
    return np.maximum.reduceat(in_use, np.searchsorted(moments, QUARTERS))


def _during(begin: Floats, end: Floats, moments: np.ndarray) -> tuple[Ints, Ints, Floats]:
    """Each time that a daily moment falls in a half-open interval: which interval, which moment, and how far in."""

    def moments_before(time: Floats) -> Ints:
        return (time // DAY_S).astype(int) * len(moments) + np.searchsorted(moments, time % DAY_S)

    first = moments_before(begin)
    counts = np.maximum(moments_before(end) - first, 0)
    which = np.repeat(np.arange(len(begin)), counts)
    day, moment = np.divmod(np.arange(len(which)) + (first - np.cumsum(counts) + counts)[which], len(moments))
    return which, moment, day * DAY_S + moments[moment] - begin[which]
