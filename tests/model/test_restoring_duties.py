from types import SimpleNamespace

import numpy as np
import pytest

from beb_scenarios.model.blocks.calibration import calibrate, restore_own_duties
from beb_scenarios.model.blocks.records import BOOKING, LINK, NONE, PIECE, Chains

OWN, NEW = ([0, 3, 6], [1, 4, 7], [2, 5, 8]), ([0, 4, 8], [1, 3, 7], [2, 5, 6])


def chains_of(duties):
    links = np.zeros(9, LINK)
    for duty in duties:
        links["first"][duty], links["after"][duty] = duty[0], [*duty[1:], NONE]
    return Chains(links, np.zeros(9, BOOKING))


def duties_of(chains):
    first = chains.links["first"]
    duties = [np.flatnonzero(first == n).tolist() for n in np.unique(first)]
    assert all(chains.links["after"][duty].tolist() == [*duty[1:], NONE] for duty in duties)
    return duties


@pytest.fixture
def day():
    pieces = np.zeros(9, PIECE)
    pieces[["is_anchor", "may_start", "strain", "trust"]] = 1, 1, 1, 1
    return SimpleNamespace(own_chains=chains_of(OWN), work=SimpleNamespace(pieces=pieces))


def test_one_of_the_agencys_duties_comes_back_and_the_others_are_cut_around_it(day):
    restored = restore_own_duties(day, chains := chains_of(NEW), np.arange(9) == 3)
    assert np.flatnonzero(restored).tolist() == [0, 3, 6]
    assert duties_of(chains) == [[0, 3, 6], [1], [2, 5], [4, 8], [7]]


def test_a_remnant_that_may_not_start_a_duty_brings_back_its_own_too(day):
    day.work.pieces["may_start"][7] = False
    restore_own_duties(day, chains := chains_of(NEW), np.arange(9) == 3)
    assert duties_of(chains) == [[0, 3, 6], [1, 4, 7], [2, 5], [8]]


def test_energy_is_blamed_only_where_the_time_to_charge_cannot_be(day):
    pieces, charges = day.work.pieces, np.arange(9) < 3
    calibrate(day, np.arange(9) < 6, lambda: (pieces["strain"] > 1.05) | (charges & (pieces["trust"] < 0.8)), True)
    assert (pieces["trust"] < 1).tolist() == charges.tolist()
    assert (pieces["strain"] > 1).tolist() == [False] * 3 + [True] * 3 + [False] * 3
