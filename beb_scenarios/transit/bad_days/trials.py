"""Tries one duty on the search's bad days, with any set of stations and their piles to itself."""

import math
from collections.abc import Container
from functools import lru_cache

import numpy as np

from beb_scenarios.config.schema import StressConfig
from beb_scenarios.transit.bad_days.alone import count_failures
from beb_scenarios.transit.bad_days.arrays import Buses, as_arrays
from beb_scenarios.transit.bad_days.draws import draw, sample_for
from beb_scenarios.transit.types import Duty

_MOST_KEPT = 50_000


class BadDays:
    """The search's sample of bad days."""

    def __init__(self, reliability: float, config: StressConfig) -> None:
        self.sample = sample_for(reliability)
        self.draws = draw(config, self.sample.all_days)
        self._trials: dict[object, Trial] = {}

    def trial(self, duty: Duty) -> "Trial":
        """Duties that drive and wait alike share one, and so its verdicts."""
        arrays, sites = as_arrays(duty)
        if (key := (*(array.tobytes() for array in arrays), sites)) not in self._trials:
            if len(self._trials) >= _MOST_KEPT:
                self._trials.clear()
            self._trials[key] = Trial(self, arrays, sites)
        return self._trials[key]


@lru_cache(maxsize=2)
def bad_days_for(reliability: float, config: StressConfig) -> BadDays:
    """Shared by the screening of blocks, the search, and the runs of a sweep."""
    return BadDays(reliability, config)


class Trial:
    """One more station is taken never to hurt a bus. So a verdict on one set of sites settles its sub- or supersets."""

    def __init__(self, bad_days: BadDays, arrays: Buses, sites: tuple[str, ...]) -> None:
        self._bad_days, self.arrays, self.sites = bad_days, arrays, sites
        self._verdicts: dict[int, bool] = {}  # a set of sites is a bit for each
        self._rates: dict[int, float] = {}
        self._all = 2 ** len(sites) - 1

    def passes_at(self, stations: Container[str]) -> bool:
        """Whether the duty fails on few enough days."""
        return self._passes(self._bits(stations))

    def left_for_queues(self, stations: Container[str]) -> int:
        """On how many more of the first days it may fail, because of other buses."""
        sample = self._bad_days.sample
        alone = self._failure_rate(self._bits(stations)) * sample.days
        # A rate near the limit was measured on all the days, so half of what it leaves of the target is safe to use.
        return max(math.floor(max(sample.most_with_queues - alone, (sample.at_target - 1 - alone) / 2)), 0)

    def one_more_of(self, stations: Container[str]) -> frozenset[str]:
        """For stations that are too few: sites of which at least one must be built too, as few as can be."""
        bits = self._bits(stations)
        for n in range(len(self.sites)):
            bits |= 0 if self._passes(bits | 1 << n) else 1 << n
        return self._outside(bits)

    def all_needs(self) -> list[frozenset[str]]:
        """`one_more_of` for every set of stations that is too few. The duty passes once each has a station."""
        too_few = {bits for bits in range(self._all + 1) if not self._passes(bits)}
        places = [1 << n for n in range(len(self.sites))]
        largest = (bits for bits in too_few if all(bits & bit or bits | bit not in too_few for bit in places))
        return [self._outside(bits) for bits in sorted(largest)]

    def _passes(self, bits: int) -> bool:
        if (verdict := self._verdicts.get(bits)) is not None:
            return verdict
        if bits != self._all and not self._passes(self._all):
            return False
        for other, passed in self._verdicts.items():
            if bits & other == (other if passed else bits):
                return passed
        sample = self._bad_days.sample
        self._verdicts[bits] = self._failure_rate(bits) <= sample.most_on_all / sample.all_days
        return self._verdicts[bits]

    def _failure_rate(self, bits: int) -> float:
        """It is only known to be too high once it is."""
        if bits not in self._rates:
            sample, draws = self._bad_days.sample, self._bad_days.draws
            piles = np.array([bits >> n & 1 for n in range(len(self.sites))], int)
            failures, days = count_failures(self.arrays, piles, draws, 0, sample.days, sample.surely_fails), sample.days
            if sample.surely_passes < failures < sample.surely_fails:
                days, enough = sample.all_days, sample.most_on_all + 1 - failures
                failures += count_failures(self.arrays, piles, draws, sample.days, days, enough)
            self._rates[bits] = failures / days
        return self._rates[bits]

    def _bits(self, stations: Container[str]) -> int:
        return sum(1 << n for n, site in enumerate(self.sites) if site in stations)

    def _outside(self, bits: int) -> frozenset[str]:
        return frozenset(site for n, site in enumerate(self.sites) if not bits >> n & 1)
