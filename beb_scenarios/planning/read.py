"""From a scenario and its files to the problem that the optimiser is asked."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property

from beb_scenarios.audit.grid_limits import broken_limits
from beb_scenarios.config.schema import Scenario
from beb_scenarios.equity.build import build_zonings
from beb_scenarios.equity.types import Zoning
from beb_scenarios.errors import ConfigError, InputError
from beb_scenarios.grid.build import build_grid, connection_points, price_notes, reinforcement_prices
from beb_scenarios.grid.flow import with_reinforced
from beb_scenarios.grid.places import places_of
from beb_scenarios.grid.types import Grid
from beb_scenarios.notes import Note
from beb_scenarios.planning.billing import build_billing
from beb_scenarios.planning.cache import cached, forget
from beb_scenarios.planning.earlier import Earlier, read_earlier
from beb_scenarios.planning.goals import build_equity, build_rollout, check_fairness
from beb_scenarios.planning.inputs import EARLIER_RUN, checksums_of, input_files
from beb_scenarios.problem import Problem
from beb_scenarios.transit.deadhead import Depot
from beb_scenarios.transit.depots.sites import serving_any_route
from beb_scenarios.transit.depots.table import read_depots, read_stand_ins
from beb_scenarios.transit.energy.consumption import read_conditions
from beb_scenarios.transit.gtfs.archive import FeedFiles, open_feed
from beb_scenarios.transit.gtfs.feed import Feed, read_feed, read_files
from beb_scenarios.transit.gtfs.planned_days import OtherDayChooser
from beb_scenarios.transit.gtfs.service import Service, read_services
from beb_scenarios.transit.network import BuiltNetwork, DayBlocks, build_network
from beb_scenarios.transit.other_days import OtherDays, build_other_days
from beb_scenarios.transit.site_table import SiteRule, read_site_rules
from beb_scenarios.transit.types import Network, Site

_MOST_FAULTS_SHOWN = 5
MOST_TRIPS_CHECKED = 50_000  # on the days that a plan was not made for, together


def read_problem(scenario: Scenario) -> tuple[Problem, dict[str, str]]:
    """The problem, and the checksum of each input."""
    reader = Reader(scenario)
    return reader.problem(), reader.checksums


class Reader:
    def __init__(self, scenario: Scenario) -> None:
        check_fairness(scenario.fairness, scenario.zoning, scenario.rollout)
        _check_days(scenario)
        self._scenario, self._notes = scenario, list[Note]()
        self._files = input_files(scenario, self._notes)
        self.checksums = checksums_of(self._files)

    def problem(self) -> Problem:
        try:
            problem = self._problem(list(self._notes))
        finally:
            if changed := [key for key, now in checksums_of(self._files).items() if now != self.checksums[key]]:
                forget()
        if changed:
            raise InputError(f"{changed[0]}: {self._files[changed[0]]} changed while it was being read. Run again.")
        return problem

    def other_days(self) -> tuple[OtherDays | None, int]:
        """The feed's days that are not planned for, if any, and how many more there are beyond the budget."""
        scenario, files, planned = self._scenario, self._files, self.services()
        others, left_out = cached("other services", self._key("network"), self._other_services, most=2)

        def build() -> OtherDays:
            rules = [self._site_rules([]), self._earlier.stations]
            conditions = read_conditions(scenario.fleet, scenario.weather, files, [])
            depots = self._depots(others[0], [])
            if not depots and scenario.depot.name != "none":
                depots = serving_any_route(self._planned_network()[0].depots)
            return build_other_days(planned, others, scenario, rules, depots, conditions)

        return cached("other days", self._network_key(), build, most=2) if others else None, left_out

    def network_without(self, sites: Iterable[str]) -> Network:
        """The network in which no bus can charge at these sites."""
        return self._network([SiteRule(site, EARLIER_RUN, {"forbidden": True}) for site in sites])[0]

    def day_blocks(self) -> Sequence[DayBlocks]:
        return self._planned_network().days

    def network_of(self, files: FeedFiles) -> Network:
        """The network that another feed gives on the same settings."""
        return self._network(other=files)[0]

    @cached_property
    def _earlier(self) -> Earlier:
        return read_earlier(self._files[EARLIER_RUN]) if EARLIER_RUN in self._files else Earlier()

    def _problem(self, notes: list[Note]) -> Problem:
        scenario, files = self._scenario, self._files
        earlier, transit = self._earlier, self._key("network", "thresholds", "operations")
        network, suggested, own_blocks, _ = self._planned_network()
        notes += earlier.slower_piles(network)
        grid = self._grid(network, suggested, notes)
        network = earlier.reconnected(network, grid, notes)
        earlier.check_grid(grid, scenario.grid.reinforce_factor)
        grid = with_reinforced(grid, earlier.reinforced, scenario.grid.reinforce_factor)
        _check_base_case(grid, str(files.get("grid.path", "The virtual grid")))
        zonings = cached("zones", (transit, self._key("zoning")), lambda: self._zonings(network))
        notes = [*network.notes, *grid.notes, *notes, *(note for z in zonings for note in z.notes), *earlier.notes]
        billing = build_billing(scenario, files.get("tariff.path"), network, notes)
        return Problem(
            network,
            grid,
            scenario.costs,
            equity=build_equity(scenario.fairness, scenario.zoning, zonings),
            rollout=build_rollout(scenario.rollout, network, earlier, notes, scenario.costs.buy_fleet),
            reinforce_usd=reinforcement_prices(grid, scenario.costs, earlier.reinforced, notes),
            reinforce_factor=scenario.grid.reinforce_factor,
            reinforced_before=earlier.reinforced,
            handover_s=scenario.operations.handover_min * 60,
            top_up=scenario.operations.top_up,
            reliability=scenario.operations.reliability,
            bad_day=scenario.operations.stress,
            depot=scenario.depot,
            billing=billing,
            own_blocks=own_blocks,
            notes=tuple(notes),
        )

    def _grid(self, network: Network, suggested: tuple[Site, ...], notes: list[Note]) -> Grid:
        scenario, files, earlier = self._scenario, self._files, self._earlier
        if scenario.grid.kind != "network":
            places = places_of(network, earlier.taps)
            grid = cached(
                "connection points",
                (self._key("grid", "network"), places),
                lambda: connection_points(scenario.grid, files.get("grid.path"), places, network),
            )
            notes += price_notes(grid, scenario.costs)
            return replace(grid, bought_kw=earlier.bought_kw)
        suggested, spacing_km = earlier.grid_places(
            scenario.grid, suggested, scenario.thresholds.grid_spacing_km, notes
        )
        return cached(
            "grid",
            (self._key("grid"), suggested, spacing_km),
            lambda: build_grid(scenario.grid, files.get("grid.path"), suggested, spacing_km),
        )

    def _key(self, *names: str) -> Hashable:
        """The settings of these sections of the scenario, and the place and content of the files that they name."""
        sections = tuple(getattr(self._scenario, name).model_dump_json() for name in names if "." not in name)
        return sections, tuple((self._files[key], sha) for key, sha in self.checksums.items() if key.startswith(names))

    def _network_key(self) -> Hashable:
        return self._key("network", "thresholds", "operations", "fleet", "weather", "depot", EARLIER_RUN)

    def feed_files(self) -> FeedFiles:
        return open_feed(self._files["network.feed"], self._scenario.network.encoding)

    def feed(self) -> Feed:
        path, encoding = self._files["network.feed"], self._scenario.network.encoding
        return cached("feed", (self._key("network.feed"), encoding), lambda: read_feed(path, encoding), most=1)

    def services(self) -> tuple[Service, ...]:
        config = self._scenario.network
        return cached("service", self._key("network"), lambda: read_services(self.feed(), config), most=2)

    def _other_services(self) -> tuple[tuple[Service, ...], int]:
        choose = OtherDayChooser([service.day for service in self.services()], MOST_TRIPS_CHECKED)
        return read_services(self.feed(), self._scenario.network, choose), choose.left_out

    def _site_rules(self, notes: list[Note]) -> list[SiteRule]:
        return read_site_rules(self._files["network.sites"], notes) if "network.sites" in self._files else []

    def _depots(self, service: Service, notes: list[Note]) -> list[Depot]:
        path = self._files.get("operations.depots")
        return read_depots(path, service.routes, notes, self._scenario.depot.name != "none") if path else []

    def _planned_network(self) -> BuiltNetwork:
        return cached("network", self._network_key(), self._network, most=12)

    def _network(self, closed: Sequence[SiteRule] = (), other: FeedFiles | None = None) -> BuiltNetwork:
        scenario, files, earlier, notes = self._scenario, self._files, self._earlier, list[Note]()
        services = read_services(read_files(other), scenario.network) if other else self.services()
        rules, depots = self._site_rules(notes), self._depots(services[0], notes)
        if scenario.operations.depots is not None and not depots:
            notes.append(
                Note("depots_unused", "operations.depots is not used: a round trip has no drive to or from a depot.")
            )
        settings = scenario.network, scenario.thresholds, scenario.fleet, scenario.operations
        conditions = read_conditions(scenario.fleet, scenario.weather, files, notes)
        site_rules, kept = [rules, earlier.stations, closed], earlier.duties_in(self.checksums["network.feed"], notes)
        has_depots = bool(depots or earlier.depots) or scenario.depot.name == "none"
        before = earlier.depots if has_depots else read_stand_ins(other or self.feed_files())
        built = build_network(services, *settings, site_rules, depots, conditions, scenario.depot, before, kept)
        return built._replace(network=replace(built.network, notes=(*built.network.notes, *notes)))

    def _zonings(self, network: Network) -> tuple[Zoning, ...]:
        paths = {name: path.points for name, path in network.paths.items()}
        return build_zonings(self._scenario.zoning, self._files.get("zoning.tracts"), paths)


def _check_days(scenario: Scenario) -> None:
    dates = scenario.network.dates
    if scenario.operations.kind != "timetable" and dates and (dates == "all" or len(set(dates)) > 1):
        raise ConfigError(
            "network.dates asks for several days, but operations=round_trip plans one round trip for each route, "
            "whatever the day. Add operations=timetable, or set network.dates=null."
        )


def _check_base_case(grid: Grid, source: str) -> None:
    if faults := broken_limits(grid, {}):
        more = [f"{len(faults) - _MOST_FAULTS_SHOWN:,} more limits are broken."] * (len(faults) > _MOST_FAULTS_SHOWN)
        raise InputError(
            f"{source}: the grid breaks its limits before any charger is added. "
            + " ".join([*faults[:_MOST_FAULTS_SHOWN], *more])
            + " Correct the file, or set grid.min_voltage_pu, grid.max_voltage_pu or grid.load_factor."
        )
