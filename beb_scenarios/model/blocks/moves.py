"""The moves of the annealing. Each takes one or two duties and gives back one or two. Compiled by numba.

Two duties may exchange their tails, exchange a stretch, or only book their piles afresh. With one of them empty, an
exchange cuts a duty in two; with nothing left of one, it joins them.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from beb_scenarios.compiled import compiled
from beb_scenarios.geo import Floats, Ints
from beb_scenarios.model.blocks.driving import pieces_of
from beb_scenarios.model.blocks.links import may_follow
from beb_scenarios.model.blocks.records import CHANCE, LINK, NONE, Neighbours, Rules, Work

NO_MOVE, REBOOKING, EXCHANGE = range(3)
# Out of 100 moves: up to these numbers, they rebook one duty, cut it in two, or rebook it with a neighbour.
_REBOOK_ALONE, _CUT, _REBOOK_TOGETHER = 3, 6, 16
_STRETCHES = 40  # of 100 exchanges


class Move(NamedTuple):
    """Scratch space. Each array has a row for each of the two duties."""

    old: Ints  # their pieces
    old_lengths: Ints
    cuts: Ints  # where the stretch that is given away starts and ends
    new: Ints
    new_lengths: Ints
    figures: np.ndarray  # of the new duties
    chances: np.ndarray
    chance_counts: Ints
    booked: np.ndarray  # by the old duties
    booked_counts: Ints


def blank_move(pieces: int, waits: int) -> Move:
    old, new = np.empty((2, 2, pieces), np.int64)
    old_lengths, new_lengths, chance_counts, booked_counts = np.zeros((4, 2), np.int64)
    chances, booked = np.empty((2, 2, 2 * (pieces + waits) + 1), CHANCE)
    cuts, figures = np.zeros((2, 2), np.int64), np.zeros(2, LINK)
    return Move(old, old_lengths, cuts, new, new_lengths, figures, chances, chance_counts, booked, booked_counts)


@partial(compiled, signature="i8(u8[::1], i8)")
def draw(seed: Ints, below: int) -> int:
    """A random whole number, by xorshift, so that each search has a stream of its own."""
    x = seed[0]
    x ^= x << np.uint64(13)
    x ^= x >> np.uint64(7)
    x ^= x << np.uint64(17)
    seed[0] = x
    return int(np.int64((x >> np.uint64(32)) * np.uint64(below) >> np.uint64(32)))


@compiled
def propose(work: Work, near: Neighbours, links: np.ndarray, move: Move, first: int, undoing: int, seed: Ints) -> int:
    """Fills in the pieces of a random move on this duty. So many moves in 100 restore a link of the agency's."""
    pieces, old, lengths, cuts = work.pieces, move.old, move.old_lengths, move.cuts
    lengths[0], lengths[1], cuts[:] = pieces_of(links, first, old[0]), 0, 0
    place, kind, backwards, other = draw(seed, lengths[0]), draw(seed, 100), draw(seed, 2), NONE
    piece, rebooks = old[0, place], kind < _REBOOK_ALONE or _CUT <= kind < _REBOOK_TOGETHER
    start, end = near.starts[2 * piece + backwards], near.starts[2 * piece + backwards + 1]
    if kind >= _CUT and end > start:
        other = near.pieces[start + draw(seed, end - start)]
    for n in range(lengths[0] if kind >= 100 - undoing else 0):
        at = (place + n) % lengths[0]
        own = pieces[old[0, at]].own_before if backwards else pieces[old[0, at]].own_after
        if own != NONE and own != _at(old[0], lengths[0], at + 1 - 2 * backwards):
            piece, other = old[0, at], own if pieces[own].depot == pieces[piece].depot else NONE
            break
    has_partner = other != NONE and links[other].first != first
    if rebooks:
        lengths[1] = pieces_of(links, links[other].first, old[1]) if has_partner else 0
    elif kind < _CUT:
        cuts[0, 0], cuts[0, 1] = place + 1, lengths[0]
    elif not has_partner:
        return NO_MOVE
    else:
        piece, other = (other, piece) if backwards else (piece, other)
        lengths[0] = pieces_of(links, links[piece].first, old[0])
        lengths[1] = pieces_of(links, links[other].first, old[1])
        cuts[0, 0], cuts[1, 0] = _place_of(old[0], piece) + 1, _place_of(old[1], other)
        if not _cut_again(pieces, work.km, work.rules, old, lengths, cuts, seed):
            return NO_MOVE
    _exchange(old, lengths, cuts, move.new, move.new_lengths)
    return REBOOKING if rebooks else EXCHANGE


@compiled
def _at(order: Ints, length: int, place: int) -> int:
    return int(order[place]) if 0 <= place < length else NONE


@compiled
def _place_of(order: Ints, piece: int) -> int:
    place = 0
    while order[place] != piece:
        place += 1
    return place


@compiled
def _cut_again(pieces: np.ndarray, km: Floats, rules: Rules, old: Ints, lengths: Ints, cuts: Ints, seed: Ints) -> bool:
    """The first duty goes on with the second's pieces from their first cuts. This finds where they change back."""
    a, b, (i, j) = old[0], old[1], (cuts[0, 0], cuts[1, 0])
    before = _at(b, lengths[1], j - 1)
    crosses = may_follow(pieces, km, rules, before, _at(a, lengths[0], i))
    cuts[0, 1], cuts[1, 1] = lengths[0], lengths[1]
    if crosses and draw(seed, 100) >= _STRETCHES:
        return True
    for _ in range(3):
        end = j + 1 + draw(seed, min(lengths[1] - j, 1 << draw(seed, 6)))  # short stretches more often
        last, rest = b[end - 1], _at(b, lengths[1], end)
        for back in range(i, lengths[0] + 1 if crosses else i + 1):
            given_last = a[back - 1] if back > i else before
            if back > i and rest != NONE and pieces[given_last].end_s > pieces[rest].start_s:
                break
            resumes = may_follow(pieces, km, rules, last, _at(a, lengths[0], back))
            if resumes and may_follow(pieces, km, rules, given_last, rest):
                cuts[0, 1], cuts[1, 1] = back, end
                return True
    return False


@compiled
def _exchange(old: Ints, lengths: Ints, cuts: Ints, new: Ints, new_lengths: Ints) -> None:
    """Each duty gets the other's pieces between its two cuts."""
    for own in range(2):
        other, length = 1 - own, 0
        for part in range(3):
            source = other if part == 1 else own
            start = 0 if part == 0 else cuts[source, part - 1]
            for n in range(start, lengths[source] if part == 2 else cuts[source, part]):
                new[own, length] = old[source, n]
                length += 1
        new_lengths[own] = length
