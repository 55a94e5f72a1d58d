"""One service day's stays as a maximum flow, from their needs to the steps in which they stand at the depot."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beb_scenarios.compiled import compiled
from beb_scenarios.geo import Ints
from beb_scenarios.model.depots.schedule.types import STEP_S, STEPS, Stay

_NEEDED = STEPS  # the row, after the steps', of the seconds that each stay still needs


@dataclass(frozen=True)
class ServiceDay:
    """The stays that need charge, by the latest time at which they can start. Each stands from `first` to `end`."""

    places: Ints  # among the depot's stays
    first: Ints
    end: Ints
    seconds: Ints

    @cached_property
    def most(self) -> Ints:
        """The most charger-seconds that the stays can take in each step."""
        most = np.minimum(self.seconds, STEP_S)
        changes = np.bincount(self.first, most, STEPS + 1) - np.bincount(self.end, most, STEPS + 1)
        return changes.cumsum()[:-1].astype(np.int64)

    def _standing_s(self, chosen: np.ndarray) -> Ints:
        before = np.concatenate(([0], chosen.cumsum()))
        return (before[self.end] - before[self.first]) * STEP_S

    def most_within(self, chosen: np.ndarray) -> int:
        """The most charger-seconds that the stays can take in the chosen steps together."""
        return int(np.minimum(self.seconds, self._standing_s(chosen)).sum())

    def parts(self, chosen: np.ndarray) -> Iterator[np.ndarray]:
        """Sets of steps whose limits of `most_within` together imply that of the chosen steps, and say more."""
        beyond = self.seconds - self._standing_s(chosen)
        yield from (part for part in self._linked(chosen, beyond < 0) if part.sum() > 1)
        yield from (~part for part in self._linked(~chosen, beyond > 0))

    def _linked(self, chosen: np.ndarray, linking: np.ndarray) -> Iterator[np.ndarray]:
        """The chosen steps, split wherever none of the linking stays stands on both sides."""
        before = np.concatenate(([0], chosen.cumsum()))
        starts, ends = before[self.first[linking]], before[self.end[linking]]
        links = np.bincount(starts + 1, minlength=STEPS + 1) - np.bincount(ends, minlength=STEPS + 1)
        labels = (links.cumsum() == 0).cumsum()
        for label in np.unique(labels[starts]):
            yield chosen & (labels[before[:-1]] == label)


def service_days(stays: Sequence[Stay]) -> list[ServiceDay]:
    rows = np.array([(s.day, s.from_s, s.until_s, s.seconds) for s in stays], dtype=np.int64).reshape(-1, 4)
    day, from_s, until_s, seconds = rows.T
    order = np.lexsort((from_s, until_s - seconds))
    each = (order[(day[order] == n) & (seconds[order] > 0)] for n in range(day.max(initial=0) + 1))
    return [ServiceDay(at, from_s[at] // STEP_S, until_s[at] // STEP_S, seconds[at]) for at in each]


class Flow:
    """The seconds that each stay charges in each step. Filling a step never lowers a demand window's load."""

    def __init__(self, day: ServiceDay) -> None:
        self._day, steps = day, np.arange(STEPS)[:, None]
        self._seconds = np.zeros((STEPS + 1, len(day.seconds)), dtype=np.int32)
        self._seconds[_NEEDED] = day.seconds
        self._free = ((day.first <= steps) & (steps < day.end)) * np.int32(STEP_S)
        self.seconds, self.load = self._seconds[:STEPS], np.zeros(STEPS, dtype=np.int64)

    @property
    def complete(self) -> bool:
        return not self._seconds[_NEEDED].any()

    def fill(self, steps: Ints, step_room: Ints, window_room: Ints, spent: np.ndarray | None = None) -> None:
        """Gives each step in turn all that it can take. `spent` gains steps that together hold all that they can."""
        spent = np.zeros(STEPS, dtype=np.bool_) if spent is None else spent
        _fill(self._seconds, self._free, self.load, self._day.end, steps, step_room, window_room, spent)


@compiled
def _fill(
    seconds: Ints, free: Ints, load: Ints, end: Ints, steps: Ints, step_room: Ints, window_room: Ints, spent: np.ndarray
) -> None:
    """By shortest augmenting paths from step to step. All the stays that can move along a path do so together."""
    width = STEPS // len(window_room)
    queue, to, within = np.zeros(STEPS, np.int64), np.zeros(STEPS, np.int64), np.zeros(STEPS, np.bool_)
    usable = np.zeros(STEPS + 1, np.int64)  # the seconds before each step in which a bus may charge
    for n in range(STEPS):
        usable[n + 1] = usable[n] + min(step_room[n], STEP_S)
    for step in steps:
        room = window_room[step // width]
        for other in range(step - step % width, step - step % width + width):
            room -= load[other]
        room -= _hand_out(seconds, free, load, end, usable, step, min(room, step_room[step] - load[step]))
        while room > 0 and load[step] < step_room[step] and not spent[step]:
            start = _path(seconds, free, load, step, step_room, width, spent, queue, to, within)
            if start >= 0:
                most = min(room, step_room[step] - load[step])
                room -= _augment(seconds, free, load, step, step_room, start, to, within, most)


@compiled
def _hand_out(seconds: Ints, free: Ints, load: Ints, end: Ints, usable: Ints, step: int, room: int) -> int:
    """First to buses that cannot wait, then to those that are charging already, then to the rest."""
    given = 0
    for turn in range(3):
        for stay in range(len(end)):
            more = min(room - given, seconds[_NEEDED, stay], free[step, stay])
            if more <= 0:
                continue
            urgent = seconds[_NEEDED, stay] > usable[end[stay]] - usable[step + 1]
            if urgent or turn == 2 or (turn == 1 and step > 0 and seconds[step - 1, stay] > 0):
                seconds[_NEEDED, stay] -= more
                seconds[step, stay] += more
                free[step, stay] -= more
                given += more
    load[step] += given
    return given


@compiled
def _augment(
    seconds: Ints,
    free: Ints,
    load: Ints,
    step: int,
    step_room: Ints,
    start: int,
    to: Ints,
    within: np.ndarray,
    room: int,
) -> int:
    more, at = min(room, _movable(seconds[_NEEDED], free[start])), start
    while at != step:
        if within[at]:
            more = min(more, step_room[at] - load[at], load[to[at]])
        else:
            more = min(more, _movable(seconds[at], free[to[at]]))
        at = to[at]
    _move(seconds, free, load, len(load), start, more)  # from the row `_NEEDED`
    while start != step:
        if not within[start]:
            _move(seconds, free, load, start, to[start], more)
        start = to[start]
    return more


@compiled
def _path(
    seconds: Ints,
    free: Ints,
    load: Ints,
    step: int,
    step_room: Ints,
    width: int,
    spent: np.ndarray,
    queue: Ints,
    to: Ints,
    within: np.ndarray,
) -> int:
    """A step that a stay in need can take, and from which load can pass `to` others until it reaches `step`.

    Load passes as stays move, or `within` a demand window. With no such step, those searched are spent.
    """
    if _movable(seconds[_NEEDED], free[step]):
        return step
    seen = spent.copy()
    queue[0], seen[step], head, tail = step, True, 0, 1
    while head < tail:
        at = queue[head]
        head += 1
        for other in range(STEPS):
            if seen[other]:
                continue
            within[other] = other // width == at // width and load[at] > 0 and load[other] < step_room[other]
            if within[other] or (load[other] > 0 and _movable(seconds[other], free[at])):
                queue[tail], seen[other], to[other] = other, True, at
                tail += 1
                if _movable(seconds[_NEEDED], free[other]):
                    return other
    for n in range(tail):
        spent[queue[n]] = True
    return -1


@compiled
def _movable(seconds: Ints, free: Ints) -> int:
    total = np.int32(0)
    for stay in range(len(free)):
        total = np.int32(total + min(seconds[stay], free[stay]))
    return int(total)


@compiled
def _move(seconds: Ints, free: Ints, load: Ints, source: int, step: int, amount: int) -> None:
    load[step] += amount
    if source != _NEEDED:
        load[source] -= amount
    for stay in range(seconds.shape[1]):
        more = min(amount, seconds[source, stay], free[step, stay])
        seconds[source, stay] -= more
        seconds[step, stay] += more
        free[step, stay] -= more
        if source != _NEEDED:
            free[source, stay] += more
        amount -= more
        if amount == 0:
            break
