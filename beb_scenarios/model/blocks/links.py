"""Which pieces of work one bus may run in turn. Compiled by numba."""

import math

import numpy as np

from beb_scenarios.compiled import compiled
from beb_scenarios.geo import Floats, Ints
from beb_scenarios.model.blocks.records import NONE, Neighbours, Rules, Work

_NEAREST = 10  # followers at the same terminal, and as many again elsewhere
_LONG_WAIT_S, _LONGEST_WAIT_S = 3600, 4 * 3600  # looked at for a bus that has other choices, and for any
_WAIT_S_PER_KM = 300.0  # how followers elsewhere are ranked


@compiled
def drive_s(km: float, rules: Rules) -> int:
    return math.ceil(km / rules.deadhead_kmh * 3600)


@compiled
def may_follow(pieces: np.ndarray, km: Floats, rules: Rules, first: int, then: int) -> bool:
    """Either may be NONE, where a duty starts or ends."""
    if first == NONE or then == NONE:
        return True
    a, b = pieces[first], pieces[then]
    if a.own_after == then:
        return a.depot == b.depot
    if b.start_s < a.end_s or b.start_s <= a.start_s or a.depot != b.depot or not a.models & b.models:
        return False
    empty_km = km[a.last_stop, b.first_stop]
    spare_s = b.start_s - a.end_s - drive_s(empty_km, rules)
    if a.may_drive and b.may_drive and empty_km <= rules.max_deadhead_km and spare_s >= rules.layover_s:
        return True
    if not rules.may_swap or a.last_terminal != b.first_terminal or spare_s < rules.changeover_s:
        return False
    # The driver of `b` must have time to change buses. A bus at its block's start or end is there for a moment only.
    if b.own_before == NONE:
        return a.own_after != NONE and pieces[a.own_after].start_s >= b.start_s
    driver_comes_s = pieces[b.own_before].end_s
    return b.start_s - driver_comes_s >= rules.changeover_s and (a.own_after != NONE or driver_comes_s <= a.end_s)


def neighbours_of(work: Work) -> Neighbours:
    """The pieces are in order of time."""
    first, then = _likely_links(work.pieces, work.km, work.rules, np.ascontiguousarray(work.pieces["start_s"]))
    rows, others = np.concatenate([2 * first, 2 * then + 1]), np.concatenate([then, first])
    order = np.argsort(rows, kind="stable")
    return Neighbours(np.searchsorted(rows[order], np.arange(2 * len(work.pieces) + 1)), others[order])


@compiled
def _likely_links(pieces: np.ndarray, km: Floats, rules: Rules, starts_s: Ints) -> tuple[Ints, Ints]:
    firsts, thens = np.empty((2, len(pieces) * (2 * _NEAREST + 1)), np.int32)
    best, rank, count = np.empty((2, _NEAREST), np.int64), np.empty((2, _NEAREST)), 0
    for first in range(len(pieces)):
        a, best[:], rank[:] = pieces[first], NONE, np.inf
        for then in range(np.searchsorted(starts_s, a.end_s), len(pieces)):
            b = pieces[then]
            wait_s, elsewhere = b.start_s - a.end_s, int(a.last_terminal != b.first_terminal)
            enough_s = max(rank[1, -1], min(rank[0, -1], _LONG_WAIT_S)) if a.may_drive else rank[0, -1]
            if wait_s > min(_LONGEST_WAIT_S, enough_s):
                break
            badness = wait_s + _WAIT_S_PER_KM * km[a.last_stop, b.first_stop]
            if badness < rank[elsewhere, -1] and then != a.own_after and may_follow(pieces, km, rules, first, then):
                place = _NEAREST - 1
                while place and rank[elsewhere, place - 1] > badness:
                    best[elsewhere, place] = best[elsewhere, place - 1]
                    rank[elsewhere, place] = rank[elsewhere, place - 1]
                    place -= 1
                best[elsewhere, place], rank[elsewhere, place] = then, badness
        for n in range(2 * _NEAREST + 1):
            then = a.own_after if n == 2 * _NEAREST else best[n // _NEAREST, n % _NEAREST]
            if then != NONE and may_follow(pieces, km, rules, first, then):
                firsts[count], thens[count] = first, then
                count += 1
    return firsts[:count], thens[:count]
