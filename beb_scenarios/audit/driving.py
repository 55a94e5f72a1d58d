"""Drives each electric duty and watches its battery."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from beb_scenarios.audit.charging import TOLERANCE_KWH, Curve, curve_from
from beb_scenarios.problem import Charge, Plan
from beb_scenarios.transit.types import Duty, Leg, Network, Opportunity


@dataclass(frozen=True, slots=True)
class Session:
    """A charge as the bus lives it. With round trips its times are 0. Where there is a bill, it `is_paced`."""

    duty: Duty
    chance: Opportunity
    charge: Charge
    before_kwh: float
    curve: Curve  # the most that it can take
    is_paced: bool

    @property
    def after_kwh(self) -> float:
        return self.before_kwh + self.charge.energy_kwh

    @property
    def docks_s(self) -> int:
        return self.chance.docks_s or 0

    @property
    def start_s(self) -> int:
        return self.chance.start_s or 0

    @property
    def until_s(self) -> int:
        return self.charge.until_s or 0

    @property
    def allowed_s(self) -> float:
        """For how long power may flow."""
        if self.chance.start_s is None:
            return self.chance.seconds
        return max(min(self.chance.seconds, self.until_s - self.start_s), 0)

    @property
    def flowing_s(self) -> float:
        """For how long it does: evenly over all that time if it is paced, and else as fast as the bus can take it."""
        return self.allowed_s if self.is_paced else min(self.curve.seconds_for(self.charge.energy_kwh), self.allowed_s)

    @property
    def drawn(self) -> Curve:
        return (
            Curve(self.charge.energy_kwh * 3600 / (self.allowed_s or 1), math.inf, 0.0) if self.is_paced else self.curve
        )

    @property
    def end_s(self) -> int:
        return self.start_s + math.ceil(self.flowing_s - 1e-6)

    def __str__(self) -> str:
        return f"Duty {self.duty.id} at site {self.chance.site} (opportunity {self.charge.opportunity})"


@dataclass(frozen=True)
class Drive:
    """`km` and `level_kwh` are at the start and at the end of each leg, before any charge there."""

    duty: Duty
    km: Sequence[float]
    level_kwh: Sequence[float]
    sessions: Sequence[Session]

    @property
    def lowest_kwh(self) -> float:
        return min(self.level_kwh)


def drive_all(network: Network, plan: Plan, is_paced: bool = False) -> list[Drive]:
    """In the network's order. The plan's names must have been checked."""
    charges: dict[str, list[Charge]] = defaultdict(list)
    for charge in plan.charges:
        charges[charge.duty].append(charge)
    electric = set(plan.duties)
    return [_drive(duty, charges[duty.id], is_paced) for duty in network.duties if duty.id in electric]


def leg_kwh(duty: Duty) -> list[float]:
    return [leg.km * duty.bus.kwh_per_km if leg.kwh is None else leg.kwh for leg in duty.legs]


def _drive(duty: Duty, charges: Sequence[Charge], is_paced: bool) -> Drive:
    bus = duty.bus
    km = list(itertools.accumulate((leg.km for leg in duty.legs), initial=0.0))
    used = list(itertools.accumulate(leg_kwh(duty), initial=0.0))
    levels: list[float] = []
    sessions = []
    given_kwh = bus.initial_kwh
    for charge in sorted(charges, key=lambda each: (duty.opportunities[each.opportunity].after_legs, each.opportunity)):
        chance = duty.opportunities[charge.opportunity]
        levels += [given_kwh - kwh for kwh in used[len(levels) : chance.after_legs + 1]]
        before = given_kwh - used[chance.after_legs]
        sessions.append(Session(duty, chance, charge, before, curve_from(bus, before, chance.most_kw), is_paced))
        given_kwh += charge.energy_kwh
    levels += [given_kwh - kwh for kwh in used[len(levels) :]]
    return Drive(duty, km, levels, sessions)


def battery_faults(drives: Sequence[Drive]) -> Iterator[str]:
    for drive in drives:
        duty, bus = drive.duty, drive.duty.bus
        if drive.lowest_kwh < bus.floor_kwh - TOLERANCE_KWH:
            legs = drive.level_kwh.index(drive.lowest_kwh)
            where = f"at stop {duty.legs[legs - 1].destination}" if legs else "at its start"
            yield (
                f"Duty {duty.id} has {drive.lowest_kwh:.3f} kWh {where}, "
                f"{bus.floor_kwh - drive.lowest_kwh:.3g} under its floor of {bus.floor_kwh:.3f}."
            )
        for session in drive.sessions:
            if session.after_kwh > max(bus.ceiling_kwh, session.before_kwh) + TOLERANCE_KWH:
                yield f"{session} charges to {session.after_kwh:.5f} kWh, over its ceiling of {bus.ceiling_kwh:.5f}."


def charge_faults(drives: Sequence[Drive], plan: Plan, timetabled: bool) -> Iterator[str]:
    built = {station.site for station in plan.stations}
    for drive in drives:
        taken = Counter(session.chance.group for session in drive.sessions)
        for session in drive.sessions:
            energy, chance = session.charge.energy_kwh, session.chance
            if chance.site not in built:
                yield f"{session} charges where the plan has no station."
            if not drive.duty.bus.on_route:
                yield f"{session} charges on the road, but a {drive.duty.bus.name} charges only at the depot."
            if (count := taken.pop(chance.group, 0)) > 1:
                yield f"{session} takes {count} opportunities of a group that allows one."
            last_s = math.ceil(session.start_s + chance.seconds)
            if timetabled and (session.charge.until_s is None or not session.start_s <= session.until_s <= last_s):
                yield (
                    f"{session} keeps its pile until second {session.charge.until_s}, outside its layover: "
                    f"power can flow from {session.start_s} to {last_s}."
                )
            if timetabled and (trip := _trip_during(session)):
                run = f"trip {trip.trip}" if trip.route is None else f"route {trip.route}"
                yield f"{session} is at a pile while it runs {run} from stop {trip.origin}."
            most = session.curve.energy_kwh(session.allowed_s)
            if not -TOLERANCE_KWH <= energy <= most + TOLERANCE_KWH:
                yield f"{session} takes {energy:.5f} kWh, but {session.allowed_s:g} s give from 0 to {most:.5f}."


def _trip_during(session: Session) -> Leg | None:
    """The leg of a trip before or after the session, if they overlap: by the timetable's word, not the layover's."""
    legs, driven = session.duty.legs, session.chance.after_legs

    def scheduled(leg: Leg) -> bool:
        return leg.route is not None or leg.trip is not None

    before = next((legs[n] for n in range(driven - 1, -1, -1) if scheduled(legs[n])), None)
    after = next((legs[n] for n in range(driven, len(legs)) if scheduled(legs[n])), None)
    if before and before.end_s is not None and session.docks_s < before.end_s:
        return before
    return after if after and after.start_s is not None and session.until_s > after.start_s else None
