"""A balanced, radial grid: one tree of lines under each substation.

Impedances are per unit on a base of 1 MVA and each node's own voltage, so a per-unit power is also a power in MW.

With a capacity map, or with no grid at all, there are no lines. Each node is then a point at which one site may
connect, and is its own source, so no power flows and nothing is lost.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import shapely

from beb_scenarios.grid.formats.opendss.types import Circuit
from beb_scenarios.notes import Note

DEFAULT_MIN_PU, DEFAULT_MAX_PU = 0.9, 1.1
BASE_KVA = 1000.0
OWN_FEEDER = "of "  # before a site's name, the feeder of a letter's row that names none


@dataclass(frozen=True)
class Section:
    """A line, point or area of a capacity map. Its room assumes that nothing else is added to its feeder."""

    id: str
    feeder: str
    room_kw: float  # NaN if it is unknown; no node lies on such a section
    shape: shapely.Geometry = field(compare=False, repr=False)  # in longitude and latitude


@dataclass(frozen=True)
class Node:
    """Local generation is negative load. A shunt draws its power at 1 pu, and with the square of the voltage."""

    id: str
    lat: float | None
    lon: float | None
    kv: float
    load_kw: float = 0.0
    load_kvar: float = 0.0
    shunt_kw: float = 0.0
    shunt_kvar: float = 0.0
    min_pu: float = 0.9
    max_pu: float = 1.1
    source_pu: float | None = None  # set at a substation, which holds this voltage
    connectable: bool = True  # whether a station may build its line to here; needs coordinates
    site: str | None = None  # set if the node is there for this site alone
    section: Section | None = None  # on a capacity map, the one that it lies on


@dataclass(frozen=True)
class End:
    """One end of a line: an ideal transformer, then a shunt, then the series impedance.

    The voltage behind the transformer is the node's over `ratio`. The shunt's active power is a loss.
    """

    node: str
    ratio: float = 1.0
    shunt_kw: float = 0.0
    shunt_kvar: float = 0.0


@dataclass(frozen=True)
class Line:
    """A line, transformer or closed switch. The rating limits the series current to what carries it at 1 pu."""

    id: str
    parent: End  # towards the substation
    child: End
    r_pu: float
    x_pu: float
    rating_kva: float | None = None  # None is unlimited
    length_km: float | None = None
    kind: str = "line"

    def reinforced(self, factor: float) -> "Line":
        """The line with `factor` times the conductor."""
        rating = None if self.rating_kva is None else self.rating_kva * factor
        return replace(self, r_pu=self.r_pu / factor, x_pu=self.x_pu / factor, rating_kva=rating)


@dataclass(frozen=True)
class Grid:
    """`lines` is in order from the substations outward: each comes after the one that feeds its parent."""

    nodes: tuple[Node, ...]
    lines: tuple[Line, ...]
    notes: tuple[Note, ...] = ()
    kind: Literal["network", "capacity", "none"] = "network"
    sections: tuple[Section, ...] = ()  # of a capacity map, those near the routes
    bought_kw: Mapping[str, float] = field(default_factory=dict)  # by feeder, the upgrades of earlier phases
    circuits: tuple[Circuit, ...] = ()  # the OpenDSS models that it is the equivalent of


def has_own_feeder(feeder: str) -> bool:
    return feeder.startswith(OWN_FEEDER)


def feeder_words(feeder: str, capital: bool = False) -> str:
    """'feeder F12', or 'the supply at 183' for a letter's row that names no feeder."""
    words = f"the supply at {feeder.removeprefix(OWN_FEEDER)}" if has_own_feeder(feeder) else f"feeder {feeder}"
    return words[0].upper() + words[1:] if capital else words


def depot_site(depot: str) -> str:
    """A depot's id among the sites that connect to the grid."""
    return f"depot {depot}"
