"""The optimiser's simulator against the audit's, which shares no code with it."""

import random
from dataclasses import replace

import numpy as np
import pytest
from audit.audit_cases import BUS, HOUR, TAPERING, block, stress

from beb_scenarios.audit.bad_days.simulate import simulate
from beb_scenarios.transit.bad_days.alone import count_failures
from beb_scenarios.transit.bad_days.arrays import as_arrays, together
from beb_scenarios.transit.bad_days.draws import draw, sample_for
from beb_scenarios.transit.bad_days.simulate import FAILED_ALONE, FINISHED, fates_in_queues

SITES = "XYZ"


def crowd(seed, count=12):
    """Blocks that meet at three sites, some with a taper, a reserve, or slower piles."""
    pick, duties = random.Random(seed), []
    for n in range(count):
        bus = replace(pick.choice([BUS, TAPERING]), initial_soc=0.9, reserve_soc=pick.choice([0, 0.05]))
        km = [pick.uniform(10, 30) for _ in range(pick.randint(3, 7))]
        duty = block(f"d{n}", "1", 8 * HOUR + pick.randrange(900), km, pick.randrange(100, 500), bus=bus)
        chances = (
            replace(c, site=(s := pick.choice(SITES)), most_kw=200 if s == "Y" else 999) for c in duty.opportunities
        )
        duties.append(replace(duty, opportunities=tuple(chances)))
    return duties


def fates(duties, piles, config, days):
    fleet = together([as_arrays(duty) for duty in duties], {site: n for n, site in enumerate(SITES)})
    return fates_in_queues(fleet, np.array([piles.get(site, 0) for site in SITES]), draw(config, days), np.arange(days))


def audited_rates(duties, piles, config, days):
    (tally,) = simulate(duties, piles, config, days)
    return np.array([tally.failures[duty.id] / days for duty in duties])


@pytest.mark.parametrize("hold_min", [0, 2])
def test_with_nothing_left_to_chance_the_same_buses_fail(hold_min):
    config, seen = stress(consumption_factor=1.2, max_hold_min=hold_min), set()
    for seed in range(40):
        duties, piles = crowd(seed), {"X": 1, "Y": 2, **({"Z": 1} if seed % 2 else {})}
        ours = fates(duties, piles, config, 1)[0]
        assert (ours != FINISHED).tolist() == (audited_rates(duties, piles, config, 1) == 1).tolist()
        ample = audited_rates(duties, dict.fromkeys(piles, len(duties)), config, 1) == 1
        assert (ours == FAILED_ALONE).tolist() == (ample & (ours != FINISHED)).tolist()
        seen |= set(ours.tolist())
    assert seen >= {FINISHED, FAILED_ALONE, 0}


def test_with_every_kind_of_chance_the_rates_agree():
    spreads = {"running_time_spread": 0.05, "day_spread": 0.03, "consumption_spread": 0.1}
    config, days = stress(mean_delay_min=1, max_hold_min=1, **spreads), 4000
    duties, piles = crowd(1, 20), {"X": 1, "Y": 2, "Z": 1}
    ours, theirs = (
        (fates(duties, piles, config, days) != FINISHED).mean(axis=0),
        audited_rates(duties, piles, config, days),
    )
    assert ((theirs > 0.05) & (theirs < 0.95)).sum() >= 5
    assert ours == pytest.approx(theirs, abs=4 * (2 * 0.25 / days) ** 0.5)


@pytest.mark.parametrize("hold_min", [0, 2])
def test_a_bus_fails_on_the_same_days_whether_they_are_driven_in_batches_or_one_by_one(hold_min):
    config = stress(mean_delay_min=1, max_hold_min=hold_min, running_time_spread=0.05, consumption_spread=0.1)
    draws, in_doubt = draw(config, 700), 0
    for n, duty in enumerate(crowd(2, 60)):
        (one, sites), piles = as_arrays(duty), {"X": 1, "Y": n % 2, "Z": n % 3}
        failed = fates([duty], piles, config, 700)[:, 0] != FINISHED
        own = np.array([piles[site] for site in sites])
        assert count_failures(one, own, draws, 0, 700, 701) == failed.sum()
        assert count_failures(one, own, draws, 300, 700, 701) == failed[300:].sum()
        in_doubt += 0 < failed.sum() < 700
    assert in_doubt >= 15


@pytest.mark.parametrize("target", [0.5, 0.9, 0.99, 0.999])
def test_the_search_allows_fewer_failures_than_the_target(target):
    sample, rate = sample_for(target), 1 - target
    assert sample.surely_passes / sample.days < sample.most_on_all / sample.all_days < rate
    assert sample.surely_passes < sample.most_with_queues < rate * sample.days < sample.surely_fails
