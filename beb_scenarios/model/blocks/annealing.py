"""Simulated annealing on one day's duties, with piles and buses fixed. Compiled by numba.

Costs are measured in kWh that buses lack.
"""

import math
from typing import NamedTuple

import numpy as np

from beb_scenarios.compiled import compiled
from beb_scenarios.geo import Ints
from beb_scenarios.model.blocks.driving import (
    book_chances,
    booked_chances,
    charge,
    record,
    survey,
    take_bus,
)
from beb_scenarios.model.blocks.loading import garage_of
from beb_scenarios.model.blocks.moves import NO_MOVE, REBOOKING, Move, draw, propose
from beb_scenarios.model.blocks.records import NONE, Chains, Neighbours, Rules, Supply, Work

_ANY_SHORTFALL_KWH = 4.0  # on top of what a duty lacks
_LACKING_BUS_KWH, _LACKING_STEP_KWH = 400.0, 8.0  # for the day without depots, and for five minutes with them
_RECENT = 64  # duties that were changed last, around which the search also wanders
_MOST_PATIENCES = 15


class Schedule(NamedTuple):
    """One that `repairs` ends as soon as nothing is lacking. In any other nothing may lack, and only costs fall."""

    repairs: bool
    patience: int  # moves without a new best
    temperature: float
    usd_per_kwh: float
    swap_kwh: float  # for each link that has a price. A repair counts less, as needless ones are undone afterwards
    change_kwh: float  # for each link that is not the agency's own, whatever its price


@compiled
def overtime_usd(rules: Rules, seconds: float, empty_km: float) -> float:
    over_s, over_km = max(seconds - rules.own_seconds, 0.0), max(empty_km - rules.own_empty_km, 0.0)
    return rules.usd_per_s * over_s + rules.usd_per_km * over_km


@compiled
def _penalty(short_kwh: float) -> float:
    return short_kwh + _ANY_SHORTFALL_KWH * (short_kwh > 0)


@compiled
def _lacks_bus(work: Work, supply: Supply, duty: np.record) -> bool:
    garage, taken = garage_of(work, duty.first, duty.model), supply.buses_taken
    found = work.rules.turnaround_s == NONE and taken[-1, 0] > supply.buses[-1]
    for step in range(duty.from_step, duty.to_step):
        found |= taken[garage, step % taken.shape[1]] > supply.buses[garage]
    return found


@compiled
def _survey_move(
    work: Work, piles: Ints, links: np.ndarray, move: Move, schedule: Schedule, seed: Ints
) -> tuple[float, float, float, float]:
    """What it adds in cost but for overtime, in seconds and in empty km; and the old duties' penalty.

    The cost is infinite if there can be no such duties.
    """
    cost, seconds, empty_km, penalty = 0.0, 0.0, 0.0, 0.0
    remodels = len(work.models) > 1 and draw(seed, 3) == 0
    for n in range(4):
        row, sign = n % 2, -1 if n < 2 else 1
        move.chance_counts[row] = 0
        if not (move.old_lengths[row] if sign < 0 else move.new_lengths[row]):
            continue
        duty = links[move.old[row, 0]] if sign < 0 else move.figures[row]
        if sign < 0:
            penalty += _penalty(duty.short_kwh)
        else:
            duty.model = draw(seed, len(work.models)) if remodels else links[links[move.new[row, 0]].first].model
            move.chance_counts[row] = survey(work, piles, move.new[row], move.new_lengths[row], duty, move.chances[row])
            if move.chance_counts[row] == NONE:
                return math.inf, 0.0, 0.0, 0.0
        energy = duty.kwh * work.rules.usd_per_kwh / schedule.usd_per_kwh
        cost += sign * (duty.swaps * schedule.swap_kwh + duty.changes * schedule.change_kwh + energy)
        seconds, empty_km = seconds + sign * duty.seconds, empty_km + sign * duty.empty_km
    return cost, seconds, empty_km, penalty


@compiled
def _book(work: Work, chains: Chains, supply: Supply, move: Move, rebooks: bool, seed: Ints) -> tuple[float, int]:
    """The old duties give up their piles and buses, and the new take theirs.

    It gives the new ones' penalty, and how many more steps lack a bus.
    """
    penalty, skips, leads = 0.0, rebooks and draw(seed, 2) == 0, 0 if rebooks else draw(seed, 2)
    for n in range(2):
        count = booked_chances(work.pieces, chains.bookings, move.old[n], move.old_lengths[n], move.booked[n])
        book_chances(supply.piles_taken, move.booked[n], count, -1)
        move.booked_counts[n] = count
    for n in (leads, 1 - leads):
        if move.new_lengths[n]:
            duty, skipped = move.figures[n], draw(seed, 2**31) & draw(seed, 2**31) if skips else 0
            duty.short_kwh = charge(work, supply, duty.model, move.chances[n], move.chance_counts[n], True, skipped)
            book_chances(supply.piles_taken, move.chances[n], move.chance_counts[n], 1)
            penalty += _penalty(duty.short_kwh)
    return penalty, _trade_buses(work, chains.links, supply, move, 1)


@compiled
def _unbook(work: Work, links: np.ndarray, supply: Supply, move: Move) -> None:
    for n in range(2):
        book_chances(supply.piles_taken, move.chances[n], move.chance_counts[n], -1)
        book_chances(supply.piles_taken, move.booked[n], move.booked_counts[n], 1)
    _trade_buses(work, links, supply, move, -1)


@compiled
def _trade_buses(work: Work, links: np.ndarray, supply: Supply, move: Move, sign: int) -> int:
    lacking = 0
    for n in range(2):
        if move.old_lengths[n]:
            was = links[move.old[n, 0]]
            lacking += take_bus(supply, work.rules, garage_of(work, move.old[n, 0], was.model), was, -sign)
        if move.new_lengths[n]:
            now = move.figures[n]
            lacking += take_bus(supply, work.rules, garage_of(work, move.new[n, 0], now.model), now, sign)
    return lacking


@compiled
def anneal(
    work: Work,
    near: Neighbours,
    chains: Chains,
    supply: Supply,
    lacking: int,
    schedule: Schedule,
    touched: np.ndarray,
    move: Move,
    seed: Ints,
) -> tuple[int, int]:
    """The day must be loaded, with `lacking` steps that lack a bus. It gives those that still do, and the moves tried.

    A repair marks a piece of each duty that it changes as `touched`. Lowering costs starts from those.
    """
    rules, (links, bookings), repairs = work.rules, chains, schedule.repairs
    focus, listed, recent = np.empty(len(links), np.int64), np.zeros(len(links), np.bool_), np.empty(_RECENT, np.int64)
    step_kwh = _LACKING_BUS_KWH if rules.turnaround_s == NONE else _LACKING_STEP_KWH
    weight, undoing, wandering = (1.0, 10, 35) if repairs else (1e9, 40, 20)  # the last two are of 100 moves
    seconds, empty_km, short_duties, focused, accepted = 0.0, 0.0, 0, 0, 0
    for n in range(len(links)):
        if links[n].first == n:
            seconds, empty_km = seconds + links[n].seconds, empty_km + links[n].empty_km
            short_duties += links[n].short_kwh > 0
        if (links[n].first == n and links[n].short_kwh > 0) if repairs else touched[n]:
            focus[focused], listed[n], focused = n, True, focused + 1
    value, best, moves, best_at, most_moves = 0.0, 0.0, 0, 0, _MOST_PATIENCES * schedule.patience
    while moves < min(best_at + schedule.patience, most_moves) and (short_duties + lacking if repairs else focused):
        moves += 1
        if accepted and draw(seed, 100) < wandering:
            piece = recent[draw(seed, min(accepted, _RECENT))]
        elif lacking and (not short_duties or draw(seed, 2)):
            for _ in range(8):
                piece = draw(seed, len(links))
                if _lacks_bus(work, supply, links[links[piece].first]):
                    break
        else:
            place = draw(seed, focused)
            piece = focus[place]
            if repairs and (links[piece].first != piece or links[piece].short_kwh == 0):  # cured since it was listed
                listed[piece], focused = False, focused - 1
                focus[place] = focus[focused]
                continue
        kind = propose(work, near, links, move, links[piece].first, undoing, seed)
        if kind == NO_MOVE:
            continue

        allowed = -schedule.temperature * math.log((draw(seed, 2**30) + 1) / 2**30)
        cost, more_s, more_km, old_penalty = _survey_move(work, supply.piles, links, move, schedule, seed)
        usd = overtime_usd(rules, seconds + more_s, empty_km + more_km) - overtime_usd(rules, seconds, empty_km)
        cost += usd / schedule.usd_per_kwh
        least = cost - weight * (old_penalty + lacking * step_kwh)
        for n in range(2):  # most moves fail even with piles to spare, which is quick to see
            if move.new_lengths[n] and least <= allowed:
                alone = charge(work, supply, move.figures[n].model, move.chances[n], move.chance_counts[n], False, 0)
                least += weight * _penalty(alone)
        if least > allowed:
            continue
        penalty, more_lacking = _book(work, chains, supply, move, kind == REBOOKING, seed)
        worse = penalty - old_penalty + more_lacking * step_kwh
        if cost + weight * worse > allowed:
            _unbook(work, links, supply, move)
            continue

        for n in range(2):
            short_duties -= move.old_lengths[n] > 0 and links[move.old[n, 0]].short_kwh > 0
        for n in range(2):
            if move.new_lengths[n]:
                order, duty = move.new[n, : move.new_lengths[n]], move.figures[n]
                record(work.pieces, links, bookings, order, duty, move.chances[n], move.chance_counts[n])
                piece, is_short = order[0], duty.short_kwh > 0
                recent[accepted % _RECENT], accepted, short_duties = piece, accepted + 1, short_duties + is_short
                touched[piece] |= repairs
                if is_short and not listed[piece]:
                    focus[focused], listed[piece], focused = piece, True, focused + 1
        seconds, empty_km, lacking = seconds + more_s, empty_km + more_km, lacking + more_lacking
        value += worse if repairs else cost
        if value < best - (0.5 if repairs else 1e-6 + 0.1 * schedule.temperature):
            best, best_at = value, moves
    return lacking, moves
