"""Finds each label room, so that it hides no pin and no other label. `map.js` does so again at every zoom."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from beb_scenarios.report.map.frame import Box
from beb_scenarios.report.map.labels import Label, Point
from beb_scenarios.report.map.lettering import Lettering
from beb_scenarios.report.map.pins import Pin
from beb_scenarios.report.words import distance_unit, in_distance_unit

_ANGLES = [math.radians(degrees) for degrees in (0, 180, -30, 30, -150, 150, -90, 90, -60, 60, -120, 120)]
_SQUARE_PX = 32
_SCALE_BAR_PX = 190, 40  # the corner that is kept for it


@dataclass(frozen=True)
class Style:
    """`reaches` are the lengths of leader line to try, and `margin` the room to keep around it, in pixels."""

    size: float
    bold: bool
    colour: str
    reaches: tuple[int, ...] = ()
    margin: float = 1.0


STYLES = {
    "station": Style(11.5, True, "#1c2630", (6, 20, 38, 60, 86, 116, 150)),
    "depot": Style(11.5, True, "#6b2149", (6, 20, 38, 60, 86, 116, 150)),
    "terminal": Style(11, False, "#38424d", (4, 16)),
    "minor": Style(11, False, "#38424d", (4,), margin=8),
    "zone": Style(12, False, "#4d5863"),
    "route": Style(10, True, "#075a56", margin=3),
}


@dataclass(frozen=True)
class Spot:
    """A label's place: its middle, and the ends of its leader line, in pixels from `point`."""

    point: Point
    middle: tuple[float, float]
    size: tuple[float, float]
    leader: tuple[float, float, float, float] | None = None


def place_labels(labels: Sequence[Label], pins: Sequence[Pin], view: Box, unit: float) -> list[Spot | None]:
    """None for a label that has no room, or is not for the whole map. `unit` is the map units in a pixel."""
    left, top, right, bottom = (side / unit for side in view)
    taken = _Taken()
    taken.add((left, bottom - _SCALE_BAR_PX[1], left + _SCALE_BAR_PX[0], bottom))
    for pin in pins:
        x, y = (np.array(pin.shape.point) / unit + pin.shift).tolist()
        taken.add(_box(x, y, 1.8 * pin.radius, 1.8 * pin.radius))
    spots: list[Spot | None] = []
    for label in labels:
        spots.append(None)
        if label.style == "minor" or (label.style == "zone" and label.layer != "zoning-1"):
            continue
        margin = STYLES[label.style].margin
        for spot in _spots(label):
            x, y = spot.point[0] / unit, spot.point[1] / unit
            box = _box(x + spot.middle[0], y + spot.middle[1], *(side + 2 * margin for side in spot.size))
            if box[0] < left or box[1] < top or box[2] > right or box[3] > bottom or taken.meets(box):
                continue
            along = _along(spot.leader) if label.style != "depot" else []  # a depot is named even from within a crowd
            dots = [_box(x + east, y + south, 2, 2) for east, south in along]
            if not any(map(taken.meets, dots)):
                taken.add(box, *dots)
                spots[-1] = spot
                break
    return spots


class _Taken:
    """Boxes, filed under the squares of the map that they touch."""

    def __init__(self) -> None:
        self._in_square = defaultdict[tuple[int, int], list[Box]](list)

    def _lists(self, box: Box) -> Iterator[list[Box]]:
        left, top, right, bottom = (int(side // _SQUARE_PX) for side in box)
        return (self._in_square[x, y] for x in range(left, right + 1) for y in range(top, bottom + 1))

    def add(self, *boxes: Box) -> None:
        for box in boxes:
            for others in self._lists(box):
                others.append(box)

    def meets(self, box: Box) -> bool:
        near = itertools.chain.from_iterable(self._lists(box))
        return any(
            box[0] < right and box[1] < bottom and box[2] > left and box[3] > top for left, top, right, bottom in near
        )


def _spots(label: Label) -> Iterator[Spot]:
    style = STYLES[label.style]
    width, height = Lettering(style.size, style.bold).width(label.text) + 6, style.size + 3
    if not label.radius:
        yield from (Spot(point, (0, 0), (width, height)) for point in label.points)
    (x, y), near = label.shift, label.radius
    for far in (near + reach for reach in style.reaches):
        for east, south in ((math.cos(angle), math.sin(angle)) for angle in _ANGLES):
            end = x + east * far, y + south * far
            middle = end[0] + width / 2 * max(min(3 * east, 1), -1), end[1] + height / 2 * south
            yield Spot(label.points[0], middle, (width, height), (x + east * near, y + south * near, *end))


def _along(leader: tuple[float, float, float, float] | None) -> list[list[float]]:
    """Points on a leader line, clear of its own mark."""
    if leader is None:
        return []
    start, end = np.array(leader[:2]), np.array(leader[2:])
    length = math.dist(start, end)
    return (start + np.outer(np.arange(8, length, 8) / length, end - start)).tolist()


def _box(x: float, y: float, width: float, height: float) -> Box:
    return x - width / 2, y - height / 2, x + width / 2, y + height / 2


def scale_bar(most_km: float) -> tuple[float, str]:
    """A round length in the reader's unit: its km, and its words."""
    most = in_distance_unit(most_km)
    power = 10.0 ** math.floor(math.log10(most))
    length = max(size * power for size in (1, 2, 5) if size * power <= most * (1 + 1e-9))
    return length * most_km / most, f"{length:g} {distance_unit(length != 1)}"
