"""Every cost as a price today for one unit of something that the plan decides."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean

from beb_scenarios.problem import Problem
from beb_scenarios.tariffs.bill import rough_prices
from beb_scenarios.transit.battery import energy_used
from beb_scenarios.transit.types import Duty, Site


@dataclass(frozen=True)
class BusPrices:
    least_usd: float  # the cheapest model's price
    premium_usd: Mapping[str, float]  # by model, what it costs beyond that
    paid: Mapping[str, int]  # by model, the buses whose premium an earlier phase paid

    def usd(self, to_buy: int, buses: Mapping[str, int]) -> float:
        """`buses` are by model."""
        unpaid = Counter(buses) - Counter(self.paid)
        return to_buy * self.least_usd + sum(count * self.premium_usd[name] for name, count in unpaid.items())


def bus_prices(problem: Problem) -> BusPrices:
    """Buses cost the number to buy at the cheapest model's price, plus each model's buses at its premium.

    The cheapest is that of all `fleet.models`, in use or not, so it does not depend on the plan.

    - With depots, a model's buses are those of its chains with their spares, as `Needs.buses_usd` has them.
    - Without, each duty has a bus, so they are its electric duties on the day that has most: `busiest_days`. The
      number to buy is then that of extra buses, likewise on the day that has most.
    - Round trips count no buses.
    """
    network, usual_usd = problem.network, problem.costs.bus_usd
    buses = (*network.models, *(duty.bus for duty in network.duties))
    usd = {bus.name: usual_usd if bus.price_usd is None else bus.price_usd for bus in buses}
    least_usd = min(usd.values(), default=usual_usd)
    premium_usd = {name: price - least_usd if network.timetabled else 0.0 for name, price in usd.items()}
    return BusPrices(least_usd, premium_usd, problem.rollout.paid_models)


def busiest_days(duties: Iterable[Duty]) -> dict[str, int]:
    """By model, its duties on the day that has most."""
    counts = Counter((duty.bus.name, duty.day) for duty in duties)
    return {name: count for (name, _), count in reversed(counts.most_common())}


def station_efficiency(problem: Problem) -> float:
    """A station's rated power over that at its meter. The chargers' losses count only in a run that has bills."""
    return problem.depot.charger_efficiency if problem.billing else 1.0


class Prices:
    def __init__(self, problem: Problem) -> None:
        costs = self._costs = problem.costs
        self._timetabled = problem.network.timetabled
        years = self.years = sum((1 + costs.discount_rate) ** -year for year in range(1, costs.years + 1))
        self.loss_kw = costs.electricity_usd_per_kwh * costs.loss_hours_per_day * 365 * years
        self.demand_kw, self._problem = costs.demand_usd_per_kw_month * 12 * years, problem
        self.battery_kwh = costs.energy_usd_per_kwh  # what 1 kWh into a battery costs when it is used
        if billing := problem.billing:  # estimates, until the plan is billed. Demand is then counted with the `meter`.
            energy = rough_prices(billing.tariff, billing.year).energy_usd_per_kwh
            self.demand_kw, self.battery_kwh = 0.0, energy / problem.depot.charger_efficiency
        self.connection_kw = costs.connection_usd_per_kw
        self.depot_charger = costs.depot_charger_usd + costs.depot_charger_usd_per_kw * problem.depot.charger_kw
        self.upkeep_share = costs.upkeep_per_year * years
        self._daily_kwh = self.battery_kwh * problem.days_per_year * years

    @cached_property
    def meter(self) -> float:
        """What one more station adds to the bills: its fixed charges, and the peak of one bus charging there.

        The rest of its peak follows the energy that buses take, which would come up at another station. On real
        timetables more piles add next to nothing.
        """
        if not (billing := self._problem.billing):
            return 0.0
        (demand, fixed, _), network = rough_prices(billing.tariff, billing.year), self._problem.network
        busiest, window_s = network.busiest_day, 60 * max(billing.tariff.demand_window_min, 15)
        peaks_kw = [kw for duty in network.duties if duty.day == busiest if (kw := _least_peak_kw(duty, window_s))]
        return (fixed + demand * fmean(peaks_kw or [0.0]) / station_efficiency(self._problem)) * self.years

    def station(self, site: Site) -> float:
        if site.built_node is not None:
            return 0.0
        return self._costs.station_usd if site.station_usd is None else site.station_usd

    def pile(self, site: Site, kw: float) -> float:
        return self._costs.pile_usd + self._costs.pile_usd_per_kw * kw if site.pile_usd is None else site.pile_usd

    def energy(self, duty: Duty) -> float:
        kwh_per_km = duty.bus.kwh_per_km if duty.mean_kwh is None or not duty.km else duty.mean_kwh / duty.km
        if self._timetabled:
            return self._daily_kwh * duty.weight * (duty.km * kwh_per_km if duty.mean_kwh is None else duty.mean_kwh)
        return self._daily_kwh * kwh_per_km * duty.daily_service_km


def _least_peak_kw(duty: Duty, window_s: int) -> float:
    """If the bus takes all that it lacks at the one site where it can spread that widest."""
    seconds = defaultdict[str, float](float)
    for chance in () if duty.shortfall else duty.opportunities:
        seconds[chance.site] += max(chance.seconds, window_s)
    lacking_kwh = max(energy_used(duty)[-1] - duty.bus.initial_kwh + duty.bus.floor_kwh, 0.0)
    return min(lacking_kwh * 3600 / max(seconds.values(), default=math.inf), duty.bus.charge_kw)
