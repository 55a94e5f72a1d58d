"""Lays a day's duties onto the piles and buses that a plan has, and finds what more would help. Compiled by numba."""

import numpy as np

from beb_scenarios.compiled import compiled
from beb_scenarios.geo import Floats, Ints
from beb_scenarios.model.blocks.driving import (
    book_chances,
    booked_chances,
    charge,
    pieces_of,
    record,
    survey,
    take_bus,
)
from beb_scenarios.model.blocks.records import CHANCE, MINUTES, NONE, Chains, Supply, Work


@compiled
def garage_of(work: Work, first: int, model: int) -> int:
    return work.pieces[first].depot * len(work.models) + model


@compiled
def load(work: Work, chains: Chains, supply: Supply) -> int:
    """Duties keep the bookings that still fit, and the others book afresh. It gives the steps that lack a bus."""
    pieces, (links, bookings), taken = work.pieces, chains, supply.piles_taken
    order, chances = np.empty(len(pieces), np.int64), np.empty(2 * len(bookings) + 1, CHANCE)
    supply.buses_taken[:], lacking, waiting = 0, 0, []
    for site in range(len(supply.piles)):
        if supply.piles[site]:
            taken[site] = 0
    for first in range(len(links)):
        if links[first].first != first:
            continue
        count = booked_chances(pieces, bookings, order, pieces_of(links, first, order), chances)
        fits = links[first].short_kwh == 0
        for n in range(count):
            site = chances[n].site
            for minute in range(chances[n].from_min, chances[n].to_min):
                fits &= supply.piles[site] > 0 and taken[site, minute % MINUTES] < supply.piles[site]
        if fits:
            book_chances(taken, chances, count, 1)
        else:
            waiting.append(first)
    for first in waiting:
        duty, length = links[first], pieces_of(links, first, order)
        count = survey(work, supply.piles, order, length, duty, chances)
        duty.short_kwh = charge(work, supply, duty.model, chances, count, True, 0)
        book_chances(taken, chances, count, 1)
        record(pieces, links, bookings, order[:length], duty, chances, count)
    for first in range(len(links)):
        if links[first].first == first:
            lacking += take_bus(supply, work.rules, garage_of(work, first, links[first].model), links[first], 1)
    return lacking


@compiled
def gains(work: Work, chains: Chains, supply: Supply) -> tuple[Floats, Floats, Ints]:
    """For the loaded day: the kWh that one more pile would cure, by site.

    And by garage and model: the kWh that this model would cure, and for how many duties.
    """
    pieces, waits, (links, bookings), piles, taken = work.pieces, work.waits, chains, supply.piles, supply.piles_taken
    order, trial = np.empty(len(pieces), np.int64), links[:1].copy()[0]
    chances, booked = np.empty(2 * len(bookings) + 1, CHANCE), np.empty(len(bookings), CHANCE)
    by_site, tried_by = np.zeros(len(piles)), np.full(len(piles), NONE)
    shape = len(supply.buses) - 1, len(work.models)
    by_model, duties = np.zeros(shape), np.zeros(shape, np.int64)
    for first in range(len(links)):
        duty = links[first]
        if duty.first != first or duty.short_kwh == 0:
            continue
        length, trial.model = pieces_of(links, first, order), duty.model
        held = booked_chances(pieces, bookings, order, length, booked)
        book_chances(taken, booked, held, -1)
        for piece in order[:length]:
            a = pieces[piece]
            for k in range(a.waits + 2):
                site = a.first_site if k == 0 else a.last_site if k == 1 else waits[a.first_wait + k - 2].site
                if site != NONE and tried_by[site] != first:
                    if not piles[site]:
                        taken[site] = 0
                    tried_by[site], piles[site] = first, piles[site] + 1
                    count = survey(work, piles, order, length, trial, chances)
                    by_site[site] += max(duty.short_kwh - charge(work, supply, duty.model, chances, count, True, 0), 0)
                    piles[site] -= 1
        for model in range(len(work.models)):
            trial.model, garage = model, garage_of(work, first, duty.model)
            count = NONE if model == duty.model else survey(work, piles, order, length, trial, chances)
            if count != NONE:
                gain = duty.short_kwh - charge(work, supply, model, chances, count, True, 0)
                by_model[garage, model] += max(gain, 0.0)
                duties[garage, model] += gain > 0
        book_chances(taken, booked, held, 1)
    return by_site, by_model, duties
