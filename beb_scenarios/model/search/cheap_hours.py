"""Moves on-route charging to where the tariff makes it cheapest. It changes no station.

Each bus takes on the road what its depot charge leaves it short of, and more only where that is cheaper than at the
depot. One duty at a time is planned again, in the pile time that the others leave free, so the plan is feasible after
every step.
"""

import heapq
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from beb_scenarios.model.search.free_piles import SHORTEST_S, FreePiles, can_replan, charges_by_duty, duties_by_day
from beb_scenarios.model.search.station_meters import SmoothBill, stations_bill
from beb_scenarios.problem import Charge, Plan, Problem
from beb_scenarios.transit.battery import TOLERANCE_KWH, at_pile, charged, energy_used, seconds_to_reach
from beb_scenarios.transit.types import Bus, Duty

_POWERS = (3, 6, 10, 16)  # of the smooth bill, one for each round through the duties
_PORTIONS = 24  # a duty's energy is placed in about so many, each where it then costs least
_CRUMB_KWH = 1e-4


def cheap_hours(
    problem: Problem, plan: Plan, depot_usd_per_kwh: float = 0.0, end_kwh: Mapping[str, float] | None = None
) -> Plan:
    """The plan with the lowest bill that was found, which may be the one given. Its costs are not updated.

    Each kWh on the road is taken to save `depot_usd_per_kwh`. Some duties, by id, must have `end_kwh` left.
    """
    if not (problem.network.timetabled and (billing := problem.billing) and plan.charges):
        return plan
    charges, days, stations = charges_by_duty(plan), len(problem.network.days), {each.site for each in plan.stations}

    def may_charge(duty: Duty) -> bool:
        return bool(charges[duty.id] or (depot_usd_per_kwh and any(c.site in stations for c in duty.opportunities)))

    by_day = {day: list(filter(may_charge, own)) for day, own in duties_by_day(problem, plan).items()}
    duties, efficiency = [duty for own in by_day.values() for duty in own], problem.depot.charger_efficiency
    smooth = SmoothBill(billing, days, (station.site for station in plan.stations))
    saved_usd = [depot_usd_per_kwh * billing.year.days.count(day) for day in range(days)]  # in a year

    def bill() -> float:
        taken = [(duty, charge) for duty in duties for charge in charges[duty.id]]
        at_depots_usd = sum(saved_usd[duty.day] * charge.energy_kwh for duty, charge in taken)
        return stations_bill(billing, days, taken, efficiency) - at_depots_usd

    for duty in duties:
        _meter(smooth, duty, charges[duty.id], 1)
    least_usd = bill()
    for power in _POWERS:
        for day, own in by_day.items():
            smooth.sharpen(power)
            _replan_day(own, charges, FreePiles(plan), smooth, saved_usd[day] * efficiency, end_kwh or {})
        if (usd := bill()) < least_usd:
            least_usd, plan = usd, replace(plan, charges=tuple(c for duty in duties for c in charges[duty.id]))
    return plan


def _replan_day(
    duties: Sequence[Duty],
    charges: dict[str, list[Charge]],
    piles: FreePiles,
    smooth: SmoothBill,
    worth_usd: float,
    end_kwh: Mapping[str, float],
) -> None:
    """`worth_usd` is what one more kWh saves at the depot, in the smooth bill's terms."""
    for duty in duties:
        piles.hold(duty, charges[duty.id], 1)
    for duty in filter(can_replan, duties):
        old, end = charges[duty.id], end_kwh.get(duty.id, duty.bus.floor_kwh)
        piles.hold(duty, old, -1)
        _meter(smooth, duty, old, -1)
        new = _cheapest(duty, piles, smooth, worth_usd, end)
        if new is None:  # it took the wrong opportunity of a group: keep to those that are known to work
            new = _cheapest(duty, piles, smooth, worth_usd, end, {charge.opportunity for charge in old})
        if new is not None and _cost(smooth, duty, new, worth_usd) <= _cost(smooth, duty, old, worth_usd):
            charges[duty.id] = new
        piles.hold(duty, charges[duty.id], 1)
        _meter(smooth, duty, charges[duty.id], 1)


def _placed(smooth: SmoothBill, duty: Duty, charge: Charge) -> tuple[str, list[tuple[int, float]]]:
    chance = duty.opportunities[charge.opportunity]
    return chance.site, smooth.cells(duty.day, chance.start_s or 0, charge.until_s or 0)


def _meter(smooth: SmoothBill, duty: Duty, charges: Sequence[Charge], sign: int) -> None:
    for charge in charges:
        smooth.add(*_placed(smooth, duty, charge), sign * charge.energy_kwh)


def _cost(smooth: SmoothBill, duty: Duty, charges: Sequence[Charge], worth_usd: float) -> float:
    return sum(smooth.cost(*_placed(smooth, duty, c), c.energy_kwh) - worth_usd * c.energy_kwh for c in charges)


@dataclass(slots=True)
class _Offer:
    """An opportunity with a free pile, and the energy that is taken there so far."""

    opportunity: int
    site: str
    group: int
    start_s: int
    seconds: float
    bus: Bus  # as it charges at this pile
    cells: list[tuple[int, float]]
    uncharged_kwh: float  # the level on arrival, had the bus not charged at all
    before_kwh: float = 0.0  # the level on arrival
    kwh: float = 0.0

    def most_kwh(self) -> float:
        return max(min(charged(self.bus, self.before_kwh, self.seconds), self.bus.ceiling_kwh) - self.before_kwh, 0.0)


def _cheapest(
    duty: Duty, piles: FreePiles, smooth: SmoothBill, worth_usd: float, end_kwh: float, only: set[int] | None = None
) -> list[Charge] | None:
    """Follows the bus. Whenever it would run short, a portion goes to the cheapest offer so far that has room.

    Then it takes further portions that cost less than they are worth, but never comes back fuller than it left.
    """
    bus, used, offers = duty.bus, energy_used(duty), []
    for n, chance in enumerate(duty.opportunities):
        if (only is None or n in only) and (seconds := piles.seconds_free(chance)) > 0:
            start_s, level = chance.start_s or 0, bus.initial_kwh - used[chance.after_legs]
            cells = smooth.cells(duty.day, start_s, start_s + math.ceil(seconds))
            docked = at_pile(bus, chance.most_kw)
            offers.append(_Offer(n, chance.site, chance.group, start_s, seconds, docked, cells, level))
    levels = [*(offer.uncharged_kwh for offer in offers), bus.initial_kwh - used[-1] - end_kwh + bus.floor_kwh]
    if levels[0] < bus.floor_kwh - TOLERANCE_KWH:
        return None
    needed = bus.floor_kwh - levels[-1]
    least = bus.charge_kw * SHORTEST_S / 3600
    portion = needed / max(min(needed // least, _PORTIONS), 1) if needed > TOLERANCE_KWH else least

    def price(offer: _Offer) -> float:
        usd = smooth.cost(offer.site, offer.cells, offer.kwh + portion)
        return usd - smooth.cost(offer.site, offer.cells, offer.kwh) if offer.kwh else usd

    gained, queue, taken = 0.0, list[tuple[float, int]](), dict[int, int]()
    for last, latest in enumerate(offers):
        latest.before_kwh = latest.uncharged_kwh + gained
        heapq.heappush(queue, (price(latest), last))
        while levels[last + 1] + gained < bus.floor_kwh - TOLERANCE_KWH:
            if not queue:
                return None
            offer = offers[n := heapq.heappop(queue)[1]]
            wanted = max(needed - gained if needed - gained < 1.5 * portion else portion, _CRUMB_KWH)
            if taken.get(offer.group, n) == n and (added := _add(offers[n : last + 1], wanted)):
                taken[offer.group], gained = n, latest.before_kwh + latest.kwh - latest.uncharged_kwh
                if added == wanted:
                    heapq.heappush(queue, (price(offer), n))
    portion = max(portion, least)
    queue = sorted((price(offer), n) for n, offer in enumerate(offers)) if worth_usd else []
    while queue and queue[0][0] < worth_usd * portion and gained + portion <= used[-1]:
        offer = offers[n := heapq.heappop(queue)[1]]
        if taken.get(offer.group, n) == n and (added := _add(offers[n:], portion)):
            taken[offer.group], gained = n, offers[-1].before_kwh + offers[-1].kwh - offers[-1].uncharged_kwh
            if added == portion:
                heapq.heappush(queue, (price(offer), n))
    return [_charge(duty, offer, smooth) for offer in offers if offer.kwh > 0]


def _add(offers: Sequence[_Offer], wanted: float) -> float:
    """Take more at the first offer, as far as the battery has room. Later ones may then give less, for the taper."""
    first, ceiling = offers[0], offers[0].bus.ceiling_kwh
    fullest = max(offer.before_kwh + offer.kwh for offer in offers)
    if (added := min(wanted, first.most_kwh() - first.kwh, ceiling - fullest)) < 1e-9:
        return 0.0
    first.kwh += added
    more = added
    for offer in offers[1:]:
        offer.before_kwh += more
        if offer.kwh and offer.bus.tapers and (lost := offer.kwh - offer.most_kwh()) > 0:
            offer.kwh, more = offer.kwh - lost, more - lost
    return added


def _charge(duty: Duty, offer: _Offer, smooth: SmoothBill) -> Charge:
    """The bus keeps its pile for longer than it must, at less power, only where that lowers the bill."""
    seconds = min(seconds_to_reach(offer.bus, offer.before_kwh, offer.before_kwh + offer.kwh), offer.seconds)
    until_s, latest_s = offer.start_s + math.ceil(seconds), offer.start_s + math.ceil(offer.seconds)
    if len(offer.cells) > 1:
        window_s = smooth.window_s
        ends = [until_s, *range(until_s - until_s % window_s + window_s, latest_s, window_s), latest_s]
        costs = [smooth.cost(offer.site, smooth.cells(duty.day, offer.start_s, end), offer.kwh) for end in ends]
        until_s = next(end for end, usd in zip(ends, costs, strict=True) if usd <= min(costs) + 1e-6)
    return Charge(duty.id, offer.opportunity, offer.kwh, until_s)
