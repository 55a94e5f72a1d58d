"""One day's work, and its chaining into duties, as records that compiled code can read."""

from typing import NamedTuple

import numpy as np

from beb_scenarios.geo import Floats, Ints

NONE = -1
MINUTES = 1440  # piles are booked by the minute, and each day follows itself


def _record(whole: str, real: str = "") -> np.dtype:
    return np.dtype([(name, "i4") for name in whole.split()] + [(name, "f8") for name in real.split()], align=True)


# A piece of work: trips that stay on one bus.
PIECE = _record(
    "start_s end_s "  # by the timetable
    "leaves_s arrives_s "  # between which its bus is not free to charge in a layover
    "late_s "  # how much longer it takes on a bad day
    "first_wait waits own_before own_after "  # the last two are in the agency's own block
    "first_stop last_stop first_terminal last_terminal first_site last_site depot "
    "models "  # a bit for each model that may run it
    "is_anchor "  # its route makes a duty electric, and gives it its model
    "may_start may_drive is_inferred "
    "out_s in_s",  # the drive from the depot if it comes first, and back if it comes last
    "out_km in_km "
    "work_km "  # its energy, as km at the model's flat rate
    "weather "  # the same for one empty km
    # Two factors stand for bad days and for what these records leave out: on its energy, and on the time to charge
    # in it and after it.
    "strain trust",
)
WAIT = _record("site docks_s free_s late_s group", "work_km")  # a chance to charge inside a piece
MODEL = _record("on_route", "kwh_per_km initial_kwh floor_kwh ceiling_kwh")
CURVE = _record("", "kw knee_kwh fall_per_kwh")

# A duty is known by its first piece, and only that piece's figures stand for it.
LINK = _record("after first model from_step to_step swaps changes seconds", "empty_km kwh short_kwh")
BOOKING = _record("site from_min to_min")  # one for the layover after each piece, and then one for each wait
# A bad day takes `late_s` from the `free_s` that the timetable gives.
CHANCE = _record("site docks_s free_s late_s group booking from_min to_min", "used_kwh trust")


class Rules(NamedTuple):
    """Prices are for the whole life of the plan, and weighted by how often the day comes."""

    may_swap: bool
    changeover_s: int
    layover_s: int
    max_deadhead_km: float
    deadhead_kmh: float
    hookup_s: int
    hold_s: int
    handover_s: int
    turnaround_s: int  # NONE without depots: each duty then takes a bus for the whole day
    link_usd: float
    usd_per_s: float
    usd_per_km: float
    usd_per_kwh: float
    own_seconds: float  # of all the agency's own duties: only what goes beyond is paid for
    own_empty_km: float


class Work(NamedTuple):
    """`curves` are by model and site, with the depot's chargers as the last site."""

    pieces: np.ndarray
    waits: np.ndarray
    km: Floats  # between stops
    models: np.ndarray
    curves: np.ndarray
    rules: Rules


class Neighbours(NamedTuple):
    """Row 2p has the pieces that may well follow piece p, and row 2p + 1 those that it may well follow."""

    starts: Ints
    pieces: Ints


class Chains(NamedTuple):
    links: np.ndarray
    bookings: np.ndarray

    def copy(self) -> "Chains":
        return Chains(*(np.frombuffer(bytearray(array.data), array.dtype) for array in self))


class Supply(NamedTuple):
    """What the plan has, and what the duties of the day at hand take of it.

    `buses` are by garage (a depot and a model), and last for all garages together.
    """

    piles: Ints
    buses: Ints
    piles_taken: Ints  # by site and minute
    buses_taken: Ints  # by garage and step of the day
