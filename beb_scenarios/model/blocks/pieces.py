"""Cuts the agency's electric duties into the pieces of work that the search chains anew."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from beb_scenarios.bad_days import bad_days_of
from beb_scenarios.bulk import collector_paused
from beb_scenarios.geo import Floats, haversine_km
from beb_scenarios.model.blocks.links import neighbours_of
from beb_scenarios.model.blocks.records import BOOKING, CURVE, LINK, MODEL, NONE, PIECE, WAIT, Chains, Rules, Work
from beb_scenarios.model.presolve.instance import pile_ratings
from beb_scenarios.model.presolve.prices import Prices
from beb_scenarios.problem import Problem
from beb_scenarios.transit.bad_days.arrays import curve_of
from beb_scenarios.transit.battery import at_pile, energy_used
from beb_scenarios.transit.blocks import Block
from beb_scenarios.transit.bus_chains import at_depot
from beb_scenarios.transit.deadhead import depots_of_route
from beb_scenarios.transit.gtfs.patterns import Stop
from beb_scenarios.transit.gtfs.trips import Trip
from beb_scenarios.transit.own_blocks import OwnBlocks
from beb_scenarios.transit.timetable import DutyMaker
from beb_scenarios.transit.types import Bus, Duty
from beb_scenarios.units import KM_PER_MILE

_LATE_DEVIATIONS = 1.0  # of each trip's running time: there the quick test errs about as often one way as the other


@dataclass(frozen=True, slots=True)
class Piece:
    """Trips that stay on one bus, and where the agency has them."""

    trips: tuple[Trip, ...]
    block: Block
    duty: Duty
    legs: range  # of that duty


class ElectricWork:
    """The electric work of all days, with its stops, sites, depots and models numbered."""

    @collector_paused()
    def __init__(self, problem: Problem, own: OwnBlocks, makers: Sequence[DutyMaker], routes: frozenset[str]) -> None:
        self.problem, self.own, self.routes, self.makers, self.maker = problem, own, routes, makers, makers[0]
        network = problem.network
        electric = [duty for duty in own.duties if duty.shortfall is None and not routes.isdisjoint(duty.routes)]
        choices = (bus for buses in own.choices.values() for bus in buses)
        self.buses = list(dict.fromkeys([*(duty.bus for duty in electric), *choices]))
        self.depots = list(dict.fromkeys(duty.depot for duty in electric))
        self.site_number = {site.id: n for n, site in enumerate(network.sites)}
        by_day = {day: list(duties) for day, duties in itertools.groupby(own.duties, lambda duty: duty.day)}
        cut = {day: list(self._pieces(day, by_day[day])) for day in dict.fromkeys(duty.day for duty in electric)}
        patterns = dict.fromkeys(trip.pattern for pieces in cut.values() for piece in pieces for trip in piece.trips)
        ends = (pattern.stops[end] for pattern in patterns for end in (0, -1))
        self.stop_number = {stop: n for n, stop in enumerate(dict.fromkeys(ends))}
        lat, lon = np.array([[stop.lat, stop.lon] for stop in self.stop_number]).reshape(-1, 2).T
        self.km = haversine_km(lat[:, None], lon[:, None], lat, lon) * own.detour_factor
        self._terminal_number, self._settings = dict[str, int](), dict[tuple, tuple]()
        self.pile_kw = self._pile_kw()
        self.models = np.array([self._model(bus) for bus in self.buses], MODEL)
        docked = (
            [*(at_pile(bus, site.pile_kw) for site in network.sites), at_depot(bus, problem.depot)]
            for bus in self.buses
        )
        self.curves = np.array([[curve_of(bus) for bus in row] for row in docked], CURVE)
        self.days = [WorkDay(self, day, pieces) for day, pieces in cut.items()]

    def _pieces(self, day: int, duties: Sequence[Duty]) -> Iterator[Piece]:
        """A day's duties are in the order of its blocks, and have their trips in order."""
        trips = ((block, trip) for block in self.own.blocks[day] for trip in block.trips)
        for duty in duties:
            runs = [
                (*next(trips), [n for n, _ in legs])
                for trip, legs in itertools.groupby(enumerate(duty.legs), lambda each: each[1].trip)
                if trip is not None
            ]
            if duty.shortfall or self.routes.isdisjoint(duty.routes):
                continue
            block, own = runs[0][0], [trip for _, trip, _ in runs]
            for start, end in itertools.pairwise([0, *self._cuts(block, own), len(own)]):
                yield Piece(tuple(own[start:end]), block, duty, range(runs[start][2][0], runs[end - 1][2][-1] + 1))

    def _cuts(self, block: Block, trips: Sequence[Trip]) -> list[int]:
        """A trip with no riders stays with the trip before it, or at a duty's start with the one after it."""
        mode, links = self.own.config.blocks, self.own.links
        if mode == "feed" or (mode == "auto" and not block.inferred):
            return []
        in_service = [n for n, trip in enumerate(trips) if not trip.riderless]
        return [n for n in in_service[1:] if trips[n].row not in links.get(trips[n - 1].row, ())]

    def _pile_kw(self) -> list[float]:
        """By site. Where the plan picks models, any of them may come to charge."""
        rated, strongest = pile_ratings(self.problem.network), max(bus.charge_kw * bus.on_route for bus in self.buses)
        return [
            strongest if self.own.choices and strongest and math.isinf(site.pile_kw) else rated[site.id]
            for site in self.problem.network.sites
        ]

    def _model(self, bus: Bus) -> tuple:
        return bus.on_route, bus.kwh_per_km, bus.initial_kwh, self._floor_kwh(bus), bus.ceiling_kwh

    def _floor_kwh(self, bus: Bus) -> float:
        """A bad day may use the reserve."""
        return bus.floor_kwh - bus.reserve_soc * bus.battery_kwh * (self.problem.reliability is not None)

    @cached_property
    def strain(self) -> float:
        """The factor on consumption that a reliable duty must stand."""
        if (bad_days := bad_days_of(self.problem)) is None:
            return 1.0
        share = 1 - bad_days.sample.most_on_all / bad_days.sample.all_days
        on_time = max((b.initial_kwh - self._floor_kwh(b)) / max(b.initial_kwh - b.floor_kwh, 1.0) for b in self.buses)
        return max(float(np.quantile(bad_days.draws.consumption, share)), on_time)

    def late_s(self, trip: Trip) -> int:
        if self.problem.reliability is None or (day := self.problem.bad_day) is None:
            return 0
        spread_s = math.hypot(day.running_time_spread, day.day_spread) * (trip.end_s - trip.start_s)
        return round(60 * day.mean_delay_min + _LATE_DEVIATIONS * spread_s)

    @cached_property
    def sites_on_one_duty(self) -> list[list[int]]:
        """By site, the others at which the same duties of the agency's could charge."""
        related = [set[int]() for _ in self.site_number]
        visits = {frozenset(c.site for c in duty.opportunities) for day in self.days for duty in day.own_duties}
        for sites in ([self.site_number[site] for site in visit] for visit in visits):
            for site in sites:
                related[site].update(sites)
        return [sorted(others - {site}) for site, others in enumerate(related)]

    def setting(self, piece: Piece) -> tuple:
        """The fields of `PIECE` from `first_stop` to `in_km`, which many pieces share."""
        trips, block = piece.trips, piece.block
        garages = block.home and block.home.garages if trips[0].riderless or trips[-1].riderless else None
        key = piece.duty.depot, piece.duty.bus.name, block.inferred, garages, *((t.pattern, t.riderless) for t in trips)
        if key not in self._settings:
            self._settings[key] = self._setting(piece)
        return self._settings[key]

    def _setting(self, piece: Piece) -> tuple:
        maker, duty, ends, choices = self.maker, piece.duty, _ends(piece), self.own.choices
        depot = next((depot for depot in maker.depots if depot.stop.id == duty.depot), None)
        (out_km, out_s), (in_km, in_s) = (
            maker.roads.drive(depot.stop, stop) if depot and not maker.at_garage(piece.block, trip, stop) else (0.0, 0)
            for trip, stop in zip((piece.trips[0], piece.trips[-1]), ends, strict=True)
        )
        routes = list(dict.fromkeys(trip.pattern.route for trip in piece.trips if not trip.riderless))
        may_run = (bus == duty.bus or all(bus in choices.get(r, ()) for r in routes) for bus in self.buses)
        terminals = (self.own.terminal_of.get(stop.id, stop.id) for stop in ends)
        return (
            *(self.stop_number[stop] for stop in ends),
            *(self._terminal_number.setdefault(name, len(self._terminal_number)) for name in terminals),
            *(self.site_number.get(maker.site_of[stop].id, NONE) for stop in ends),
            self.depots.index(duty.depot),
            sum(may << n for n, may in enumerate(may_run)),
            any(r in self.routes and (bool(choices) or maker.buses[r] == duty.bus) for r in routes),
            depot is None or depot in depots_of_route(maker.depots, routes[0]),
            self.own.config.blocks == "rebuild" or (self.own.config.blocks == "auto" and piece.block.inferred),
            *(piece.block.inferred, out_s, in_s, out_km, in_km),
        )


class WorkDay:
    """One day's pieces in order of time, and `own_chains`: the agency's duties, not yet driven."""

    def __init__(self, service: ElectricWork, day: int, in_blocks: Sequence[Piece]) -> None:
        self.service, self.day = service, day
        order = sorted(range(len(in_blocks)), key=lambda n: in_blocks[n].trips[0].start_s)
        self.pieces, number = [in_blocks[n] for n in order], np.argsort(order)
        self.own_duties = list({id(piece.duty): piece.duty for piece in in_blocks}.values())
        self.own_buses = sum(not duty.extra_bus for duty in self.own_duties)
        self.joined = set[int]()  # pieces at which a split block's next bus takes over, though transfers.txt joins them
        self._waits = list[tuple]()
        pieces, links = np.array(list(self._records(in_blocks)), PIECE)[order], np.zeros(len(order), LINK)
        links["first"], links["after"], links["short_kwh"] = range(len(order)), NONE, math.inf
        model_number = {bus.name: n for n, bus in enumerate(service.buses)}
        links["model"] = [model_number[piece.duty.bus.name] for piece in self.pieces]
        own_after, own_before, after, first = pieces["own_after"], pieces["own_before"], links["after"], links["first"]
        for a, b in itertools.pairwise(number.tolist()):
            if self.pieces[a].block is self.pieces[b].block:
                own_after[a], own_before[b] = b, a
            if self.pieces[a].duty is self.pieces[b].duty:
                after[a], first[b] = b, first[a]
            elif self.pieces[b].trips[0].row in service.own.links.get(self.pieces[a].trips[-1].row, ()):
                self.joined.add(b)
                pieces["last_terminal"][a], pieces["first_terminal"][b], pieces["may_drive"][[a, b]] = -1, -2, False
        pieces["may_start"] |= links["first"] == np.arange(len(order))
        anchors = Counter(links["first"][pieces["is_anchor"] > 0].tolist())
        pieces["is_anchor"] |= [not anchors[first] for first in links["first"].tolist()]
        waits = np.array(self._waits, WAIT)
        rules = self._rules(*_time_and_empty_km(pieces, links, service.km))
        self.work = Work(pieces, waits, service.km, service.models, service.curves, rules)
        self.own_chains = Chains(links, np.zeros(len(pieces) + len(waits), BOOKING))
        self.near = neighbours_of(self.work)

    def _records(self, pieces: Sequence[Piece]) -> Iterator[tuple]:
        """In the order of `PIECE`. The pieces of a duty come together."""
        service = self.service
        for own in (list(own) for _, own in itertools.groupby(pieces, lambda piece: id(piece.duty))):
            duty = own[0].duty
            used_km = [kwh / duty.bus.kwh_per_km for kwh in energy_used(duty)]
            weather = used_km[-1] / (duty.km or 1)
            for piece in own:
                start, end, first_wait = piece.legs.start, piece.legs.stop, len(self._waits)
                late_s = service.late_s(piece.trips[-1])
                inside = [c for c in duty.opportunities if start < c.after_legs < end] if len(piece.legs) > 1 else []
                for chance in inside:
                    docks_s = chance.docks_s or 0
                    times = docks_s, int((chance.start_s or 0) + chance.seconds) - docks_s, late_s
                    group = first_wait + [other.group for other in inside].index(chance.group)
                    work_km = used_km[chance.after_legs] - used_km[start]
                    self._waits.append((service.site_number[chance.site], *times, group, work_km))
                clock = (
                    piece.trips[0].start_s,
                    piece.trips[-1].end_s,
                    duty.legs[start].start_s,
                    duty.legs[end - 1].end_s,
                )
                energy = used_km[end] - used_km[start], weather, service.strain, 1.0
                yield *clock, late_s, first_wait, len(inside), NONE, NONE, *service.setting(piece), *energy

    def _rules(self, own_seconds: float, own_empty_km: float) -> Rules:
        problem, config = self.service.problem, self.service.own.config
        costs, prices = problem.costs, Prices(problem)
        days = problem.network.days[self.day].weight * problem.days_per_year * prices.years
        return Rules(
            may_swap=config.blocks == "swap",
            changeover_s=math.ceil(60 * config.changeover_min),
            layover_s=math.ceil(60 * config.min_layover_min),
            max_deadhead_km=float(config.max_deadhead_km),
            deadhead_kmh=float(config.deadhead_kmh),
            hookup_s=self.service.maker.hookup_s,
            hold_s=round(60 * problem.bad_day.max_hold_min) if problem.bad_day else 0,
            handover_s=math.ceil(problem.handover_s),
            turnaround_s=NONE if problem.depot.name == "none" else math.ceil(60 * problem.depot.turnaround_min),
            link_usd=days * costs.swap_usd / 2,
            usd_per_s=days * costs.driver_usd_per_hour / 3600,
            usd_per_km=days * costs.bus_upkeep_usd_per_mile / KM_PER_MILE,
            usd_per_kwh=days * float(prices.battery_kwh),
            own_seconds=own_seconds,
            own_empty_km=own_empty_km,
        )


def _time_and_empty_km(pieces: np.ndarray, links: np.ndarray, km: Floats) -> tuple[float, float]:
    goes_on = links["after"] != NONE
    firsts, lasts = pieces[links["first"] == np.arange(len(links))], pieces[~goes_on]
    between_km = km[pieces["last_stop"][goes_on], pieces["first_stop"][links["after"][goes_on]]].sum()
    seconds = (lasts["arrives_s"] + lasts["in_s"]).sum() - (firsts["leaves_s"] - firsts["out_s"]).sum()
    return float(seconds), float(firsts["out_km"].sum() + between_km + lasts["in_km"].sum())


def _ends(piece: Piece) -> tuple[Stop, Stop]:
    return piece.trips[0].pattern.stops[0], piece.trips[-1].pattern.stops[-1]
