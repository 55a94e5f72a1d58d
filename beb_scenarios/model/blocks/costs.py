"""What a supply of piles and buses costs, as far as the search for blocks can know without the exact model."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cache

import numpy as np

from beb_scenarios.geo import Ints
from beb_scenarios.model.blocks.pieces import ElectricWork
from beb_scenarios.model.presolve.instance import Instance, Objective, must_stand
from beb_scenarios.model.presolve.prices import bus_prices, station_efficiency
from beb_scenarios.transit.bus_chains import by_model, diesel_buses, with_spares

OVER_LIMIT_USD = 1e10  # for each station, pile or bus past a limit, so that the search works its way back


class SupplyCosts:
    """Each station is priced as if it had the grid to itself. The last of `buses` is the extra ones, without depots."""

    def __init__(self, service: ElectricWork) -> None:
        problem = service.problem
        self._service, self._problem, self._bus_prices = service, problem, bus_prices(problem)
        self._instance = Instance(problem.with_rollout(routes=frozenset(), route_count=None), Objective())
        self._garages = [(str(depot), bus.name) for depot in service.depots for bus in service.buses]
        own = [duty for day in service.days for duty in day.own_duties]
        self.has_depots = problem.depot.name != "none"
        self._diesel = sum(with_spares(diesel_buses(own, problem.depot), problem.depot).values())
        self.least_piles = np.array([max(site.built_piles, must_stand(site)) for site in problem.network.sites], int)
        self.queue_piles = np.zeros_like(self.least_piles)  # a station pays for no fewer, if queues have needed these
        self.most_buses = math.inf  # in all with depots, and extra ones without
        self.station_usd = cache(self._station_usd)

    def usd(self, piles: Ints, buses: Ints) -> float:
        built, most = np.flatnonzero(piles).tolist(), self._problem.rollout.max_stations
        too_many = 0 if most is None else max(len(built) - most, 0)
        paid = np.maximum(piles, self.queue_piles).tolist()
        stations_usd = sum(self.station_usd(site, paid[site]) for site in built)
        return stations_usd + OVER_LIMIT_USD * too_many + self.buses_usd(buses.tolist())

    def _station_usd(self, number: int, piles: int) -> float:
        site, kw = self._problem.network.sites[number], self._service.pile_kw[number]
        prices, nodes = self._instance.prices, self._instance.nodes
        usd = (prices.station(site) + (piles - site.built_piles) * prices.pile(site, kw)) * (1 + prices.upkeep_share)
        metered_kw = piles * kw / station_efficiency(self._problem)
        usd += prices.meter + metered_kw * (prices.connection_kw + prices.demand_kw)
        if site.built_node is None:
            best = nodes.ranked(site, metered_kw)[:1]
            usd += (nodes.line_usd(site)[best] + nodes.usd_per_kw[best] * metered_kw).min(
                initial=OVER_LIMIT_USD * piles
            )
        return usd + OVER_LIMIT_USD * (0 if site.max_piles is None else max(piles - site.max_piles, 0))

    def buses_usd(self, buses: Sequence[int]) -> float:
        problem, garages = self._problem, dict(zip(self._garages, buses, strict=False))
        if self.has_depots:
            fleet, models = with_spares(garages, problem.depot), by_model(garages, problem.depot)
            to_buy = sum(fleet.values()) - (0 if problem.costs.buy_fleet else self._diesel)
            places = ((depot.id, depot.places) for depot in problem.network.depots if depot.places is not None)
            too_many = sum(max(fleet.get(depot, 0) - most, 0) for depot, most in places)
        else:
            to_buy, too_many, models = buses[-1], 0, Counter[str]()
            for (_, model), count in garages.items():
                models[model] += count
        too_many += int(max(self.count(buses) - self.most_buses, 0))
        return self._bus_prices.usd(max(to_buy - problem.rollout.paid_buses, 0), models) + OVER_LIMIT_USD * too_many

    def count(self, buses: Sequence[int]) -> int:
        """The buses that `most_buses` limits."""
        return sum(buses[:-1]) if self.has_depots else buses[-1]
