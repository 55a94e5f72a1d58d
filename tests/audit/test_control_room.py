"""Each clause of the control room's rule, on a day whose delays are given.

Unless a test says otherwise a bus comes to X at 01:00 with 30 kWh and must leave 330 s later, of which 30 are hook-up.
It gains 1 kWh in 10 s. It needs 20 more to end on its minimum, and wants 20 + 1.1 x 30 = 53 kWh, which takes 230 s.
"""

import math
from dataclasses import replace

import numpy as np
import pytest
from audit_cases import BUS, HOUR, TAPERING, block

from beb_scenarios.audit.bad_days.control_room import run_day
from beb_scenarios.audit.bad_days.records import timetable_of
from beb_scenarios.audit.bad_days.simulate import no_counts, tally_of
from beb_scenarios.transit.types import Leg, Opportunity


def run(*duties, piles=None, late=None, consumption=1.0, hold_s=0.0):
    """`late` are the extra seconds of legs, which are numbered through all the duties."""
    piles = piles or {"X": 1}
    timetable, counts = timetable_of(duties, list(piles)), no_counts(len(duties), 1, len(piles))
    seconds = timetable.legs["seconds"].copy()
    for leg, extra_s in (late or {}).items():
        seconds[leg] += extra_s
    factors = np.full(len(duties), float(consumption))
    run_day(timetable, np.array(list(piles.values())), float(hold_s), seconds, factors, counts, 0)
    return tally_of(duties, list(piles), [counts], int(timetable.legs["ends_trip"].sum()))


def bus(name="a", after_s=0, **changes):
    return block(name, "1", HOUR + after_s, **changes)


def seconds_on_the_pile(duty, **day):
    """How long a patient bus waits that comes at the same moment."""
    return run(duty, bus("patient", layover_s=HOUR), **day).waited_s["X"]


def with_empty_drive(km=(20, 1, 29)):
    """The layover is 660 s, of which 60 are a drive from X to Y."""
    legs = (
        Leg(km[0], "W", "X", "1", 0, HOUR),
        Leg(km[1], "X", "Y", None, HOUR, HOUR + 60),
        Leg(km[2], "Y", "Z", "1", HOUR + 660, 2 * HOUR),
    )
    chances = Opportunity("X", 1, 570, 1, HOUR, HOUR + 30), Opportunity("Y", 2, 570, 1, HOUR + 60, HOUR + 90)
    return replace(bus(), legs=legs, opportunities=chances)


@pytest.mark.parametrize(("late_s", "failed", "missed"), [(100, 0, 0), (101, 1, 0), (299, 1, 0), (300, 1, 1)])
def test_with_no_holding_a_late_bus_leaves_when_it_is_due(late_s, failed, missed):
    tally = run(bus(), late={0: late_s})
    assert (tally.failures["a"], tally.fell_after["X"], tally.missed["X"]) == (failed, failed, missed)
    assert not tally.holds


def test_an_early_bus_charges_for_longer_but_does_not_leave_early():
    # It needs 40 kWh, or 400 s. At the second layover too: the first one does not pass on its spare time.
    assert [run(bus(km=(20, 50)), late={0: -early_s}).failures["a"] for early_s in (99, 100)] == [1, 0]
    duty = bus(km=(10, 10, 50))
    assert run(replace(duty, opportunities=duty.opportunities[1:]), late={0: -500}).failures["a"] == 1


@pytest.mark.parametrize(
    ("km", "consumption", "seconds"),
    [
        ((20, 30), 1, 30 + 230),
        ((20, 10, 20), 1, 30 + 230),  # all the remaining legs count
        ((20, 30), 1.2, 30 + 336),  # from 26 kWh to 20 + 1.1 x 1.2 x 30
        ((20, 65), 1, 30 + 600),  # to the ceiling
        ((10, 18), 1, 0),  # it has 40 kWh and wants 39.8
        ((60, 30), 1, 30 + 530),  # a bus that ran flat starts from 0
    ],
)
def test_a_bus_charges_for_the_rest_of_its_day_and_a_tenth(km, consumption, seconds):
    assert seconds_on_the_pile(bus(km=km, layover_s=1000), consumption=consumption) == pytest.approx(seconds)


def test_a_leg_uses_its_own_energy():
    duty = bus(layover_s=1000)
    duty = replace(duty, legs=(replace(duty.legs[0], kwh=25), replace(duty.legs[1], kwh=10)))
    assert seconds_on_the_pile(duty) == pytest.approx(30 + 60)


@pytest.mark.parametrize(("km", "floor", "minimum"), [(30, 0, 0), (31, 1, 0), (35, 1, 0), (35.01, 1, 1)])
def test_a_bus_fails_only_when_its_reserve_is_gone(km, floor, minimum):
    tally = run(bus(km=(km,), bus=replace(BUS, reserve_soc=0.05)))
    assert (tally.below_floor[0], tally.fell_after[None], tally.below_min[0]) == (floor, floor, minimum)


def test_first_come_is_first_served_and_nobody_is_pushed_off():
    # Bus b has the pile from 10 to 270 s. Then c, which came at 20, has it up to 350, and a must leave at 330.
    tally = run(bus("a"), bus("b", 10), bus("c", 20), late={0: 25})
    assert (tally.failures, tally.missed, tally.waits) == ({"a": 1, "c": 1}, {"X": 1}, {"X": 2})
    assert tally.waited_s["X"] == pytest.approx((270 - 20) + (300 - 25))


def test_a_bus_gets_the_pile_that_is_free_first():
    # The piles are free at 260 and 10 + 150 s.
    tally = run(bus("a"), bus("b", 10, km=(20, 20)), bus("c", 100), piles={"X": 2})
    assert (tally.waits, tally.waited_s["X"], tally.failures) == ({"X": 1}, pytest.approx(60), {})


def test_a_bus_that_would_get_nothing_takes_no_pile():
    # Bus b could dock at 260 s, but must leave at 280, during the hook-up. So c docks when it comes.
    tally = run(bus("a"), bus("b", 10, layover_s=270), bus("c", 265))
    assert (tally.missed, tally.waits, tally.failures) == ({"X": 1}, {"X": 1}, {"b": 1})


@pytest.mark.parametrize(
    ("late_s", "hold_s", "held_s", "failed"),
    [
        (70, 300, 0, 0),
        (200, 300, 130, 0),  # until it has 53 kWh
        (200, 100, 100, 0),
        (200, 99, 99, 1),
        (500, 240, 240, 0),  # it comes after it is due, and the hold counts from then
        (500, 30, 0, 1),  # the hook-up would take all of it
    ],
)
def test_a_low_bus_is_held_up_to_the_limit(late_s, hold_s, held_s, failed):
    tally = run(bus(), late={0: late_s}, hold_s=hold_s)
    assert (tally.holds["X"], tally.held_s["X"], tally.failures["a"]) == (held_s > 0, pytest.approx(held_s), failed)


def test_the_queue_counts_towards_the_hold():
    tally = run(bus("a"), bus("b"), hold_s=300)
    assert (tally.waited_s["X"], tally.held_s["X"], tally.failures) == (pytest.approx(260), pytest.approx(190), {})


@pytest.mark.parametrize(("piles", "held_s"), [({"X": 1, "Y": 1}, 40), ({"X": 1}, 260), ({"X": 1, "Y": 0}, 260)])
def test_a_bus_is_held_only_for_the_way_to_its_next_working_station(piles, held_s):
    # It comes when it is due. It must have 20 + 11 kWh to reach Y, and 20 + 33 to do without.
    duty = bus(km=(20, 10, 20))
    duty = replace(duty, opportunities=(duty.opportunities[0], replace(duty.opportunities[1], site="Y")))
    assert run(duty, piles=piles, late={0: 330}, hold_s=300).held_s["X"] == pytest.approx(held_s)


def test_a_bus_may_charge_at_both_ends_of_an_empty_drive():
    # At X it fills up to its ceiling of 50 kWh in 230 s. The drive takes 10, and the last trip needs 30.
    duty = replace(with_empty_drive((20, 10, 30)), bus=replace(BUS, max_soc=0.5))
    both = {"X": 1, "Y": 1}
    assert [run(duty, piles=piles).failures["a"] for piles in (both, {"X": 1})] == [0, 1]
    # It comes to Y after 290 s, and needs 130 of the 370 that are left.
    assert [run(duty, piles=both, late={1: late_s}).failures["a"] for late_s in (240, 241)] == [0, 1]


@pytest.mark.parametrize(("late_s", "failed"), [(370, 0), (371, 1)])
def test_a_bus_leaves_its_pile_in_time_for_the_empty_drive(late_s, failed):
    assert run(with_empty_drive(), late={0: late_s}).failures["a"] == failed


def test_a_bus_can_charge_before_its_first_trip():
    duty = replace(bus(km=(40,)), opportunities=(Opportunity("X", 0, 100, 0, -130, -100),))
    shorter = replace(duty, opportunities=(Opportunity("X", 0, 99, 0, -129, -99),))
    assert [run(each).failures["a"] for each in (duty, shorter)] == [0, 1]


@pytest.mark.parametrize(
    ("pile_kw", "seconds"),
    [
        (math.inf, 200 + 500 * math.log(50 / 25)),  # the taper starts at 50 kWh
        (288, 375 + 500 * math.log(40 / 25)),  # the battery takes 288 kW up to 60 kWh
        (180, 900),
    ],
)
def test_the_taper_and_the_rating_of_the_pile_slow_a_charge(pile_kw, seconds):
    def duty(km, layover_s):
        made = bus(km=(20, km), layover_s=layover_s, bus=TAPERING)
        return replace(made, opportunities=(replace(made.opportunities[0], most_kw=pile_kw),))

    assert seconds_on_the_pile(duty(50, 2000)) == pytest.approx(30 + seconds)  # from 30 to 75 kWh
    cut_short = {0: 2000 - 30 - seconds}
    assert [run(duty(km, 2000), late=cut_short).failures["a"] for km in (55, 55.01)] == [0, 1]


def test_a_battery_that_never_fills_leaves_when_it_is_due():
    assert seconds_on_the_pile(bus(km=(20, 75), layover_s=900, bus=replace(TAPERING, max_soc=1))) == 900


@pytest.mark.parametrize(
    ("late_s", "hold_s", "at_the_end", "on_the_way"),
    [(300, 0, 2, 2), (600, 0, 1, 1.5), (600, 100, 0, 0.5)],
)
def test_a_trip_is_on_time_up_to_five_minutes_late(late_s, hold_s, at_the_end, on_the_way):
    # Ten minutes late, the first trip is on time for its first half. The second starts 270 s late, and a hold adds.
    tally = run(bus(), late={0: late_s}, hold_s=hold_s)
    assert (tally.trips, tally.on_time, tally.on_time_on_the_way) == (2, [at_the_end], [on_the_way])
