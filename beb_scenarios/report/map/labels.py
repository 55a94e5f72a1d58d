"""What the map names, in the order of who gets room first."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import shapely

from beb_scenarios.report.map.frame import SIZE
from beb_scenarios.report.map.pins import Pin
from beb_scenarios.report.map.scene import Scene, Shape
from beb_scenarios.report.words import missing, percent, plain, shorten

MOST_ZONE_LABELS = 12
MOST_MAIN_TERMINALS = 12
_LONGEST, _TAIL = 34, 7  # letters
_AT_TERMINAL_KM = 0.3  # how near to a site a route must end
_TERMINALS_APART = SIZE / 12
_CELL = SIZE / 100  # routes in one cell count as running together
_PLACES_ON_A_ROUTE = 16

Point = tuple[int, int]


@dataclass(frozen=True)
class Label:
    """It goes at the first of its `points` that has room: on the point, or beside a mark of this `radius` there.

    `layer` is the entry of the legend that hides it. `shift` is its mark's distance from the point, in pixels.
    """

    text: str
    style: str
    layer: str
    points: Sequence[Point]
    radius: float = 0.0
    shift: tuple[float, float] = (0.0, 0.0)


def labels_of(scene: Scene, pins: Sequence[Pin]) -> list[Label]:
    """Those of the style `minor` are for a map that is zoomed in."""
    named = [
        Label(_short(pin.name), "station" if pin.number else "depot", kind, [pin.shape.point], pin.radius, pin.shift)
        for pin in pins
        if pin.name and (kind := pin.shape.kind)
    ]
    zones = [label for n, each in enumerate(scene.zonings().values(), 1) for label in _zones(scene, each, n)]
    terminals = list(_terminals(scene, pins))
    main, minor = ([label for label in terminals if label.style == style] for style in ("terminal", "minor"))
    return [*named, *zones, *main, *_routes(scene), *minor]


def _short(name: object) -> str:
    """A long name keeps its last short words, which tell one bay from another."""
    text = " ".join(plain(name).split())
    tail = text[-_TAIL:].partition(" ")[2]
    return text if len(text) <= _LONGEST else f"{shorten(text, _LONGEST - len(tail) - 1)} {tail}".strip()


def _zones(scene: Scene, zones: list[Shape], zoning: int) -> Iterator[Label]:
    """Each at points well inside the part of its zone that is in view."""
    margin = SIZE / 25
    view = shapely.box(margin, margin, scene.frame.width - margin, scene.frame.height - margin)
    for zone in zones if len(zones) <= MOST_ZONE_LABELS else ():
        rings = shapely.multilinestrings([shapely.linestrings(ring) for ring in zone.parts])
        seen = shapely.make_valid(shapely.build_area(shapely.simplify(rings, SIZE / 500))).intersection(view)
        if seen.area:
            inner = seen.buffer(-math.sqrt(seen.area) / 8, quad_segs=1)
            inner = seen if inner.is_empty else inner
            points = [*shapely.get_coordinates(inner.representative_point()), *shapely.get_coordinates(inner)[:8]]
            name, share = shorten(plain(zone.properties.get("zone")), 24), zone.properties.get("share")
            text = (f"Zone {name}" if len(name) <= 2 else name) + ("" if missing(share) else f": {percent(share)}")
            yield Label(text, "zone", f"zoning-{zoning}", [(round(x), round(y)) for x, y in points])


def _terminals(scene: Scene, pins: Sequence[Pin]) -> Iterator[Label]:
    """The sites with no station. A main terminal is one at which many routes end, and that has no other name near."""
    sites = scene["site"]
    places = np.array([shape.point for shape in (*sites, *scene["station"])]).reshape(-1, 2)
    ending = Counter[int]()
    for route in scene["route"] if sites else ():
        ends = np.concatenate([part[[0, -1]] for part in route.parts])
        km = np.hypot(ends[:, :1] - places[:, 0], ends[:, 1:] - places[:, 1]) * scene.frame.km_per_unit
        ending.update(set(km.argmin(axis=1)[km.min(axis=1) <= _AT_TERMINAL_KM].tolist()))
    middle = scene.frame.width / 2, scene.frame.height / 2
    taken, left = [pin.shape.point for pin in pins], MOST_MAIN_TERMINALS
    for n in sorted(range(len(sites)), key=lambda n: (-ending[n], -math.dist(sites[n].point, middle))):
        point, apart = sites[n].point, _TERMINALS_APART / max(ending[n], 1)
        if is_main := ending[n] and left and all(math.dist(point, other) >= apart for other in taken):
            taken.append(point)
            left -= 1
        if name := _short(sites[n].properties.get("name")):
            yield Label(name, "terminal" if is_main else "minor", "site", [point], 3)


def _routes(scene: Scene) -> Iterator[Label]:
    """Electric routes first. Each would rather stand where the fewest others run, and near its middle."""
    routes = sorted(scene["route"], key=lambda shape: shape.kind != "electric")
    lines = [[shapely.linestrings(part) for part in shape.parts if np.ptp(part, axis=0).any()] for shape in routes]
    running = Counter[Point]()
    for own in filter(None, lines):
        running.update(set(_cells(shapely.get_coordinates(shapely.segmentize(own, _CELL / 2)))))
    along = np.array(sorted(np.linspace(0.04, 0.96, _PLACES_ON_A_ROUTE), key=lambda share: abs(share - 0.5)))
    for shape, own in zip(routes, lines, strict=True):
        if not own:
            continue  # its trips have no length
        longest = max(own, key=shapely.length)
        points = shapely.get_coordinates(shapely.line_interpolate_point(longest, along, normalized=True))
        order = np.argsort([running[cell] for cell in _cells(points)], kind="stable")
        name = shorten(plain(shape.properties.get("route")), 12)
        yield Label(name, "route", shape.kind, [(round(x), round(y)) for x, y in points[order]])


def _cells(points: np.ndarray) -> list[Point]:
    return [(x, y) for x, y in (points // _CELL).astype(int).tolist()]
