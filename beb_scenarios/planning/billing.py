"""The tariff that a scenario's meters are on, and the year that they are billed for."""

import math
from dataclasses import replace
from pathlib import Path

from beb_scenarios.config.schema import CostsConfig, Scenario
from beb_scenarios.errors import ConfigError
from beb_scenarios.notes import Note
from beb_scenarios.problem import Billing
from beb_scenarios.tariffs.describe import describe
from beb_scenarios.tariffs.types import Tariff, Tier, at_all_hours
from beb_scenarios.tariffs.year import billing_year
from beb_scenarios.transit.types import Network


def build_billing(scenario: Scenario, path: Path | None, network: Network, notes: list[Note]) -> Billing | None:
    """None with neither depots nor a tariff."""
    if scenario.tariff.name == "file":
        tariff = _from_file(path, network, notes)
    elif scenario.depot.name != "none":
        tariff = flat_tariff(scenario.costs)
    else:
        return None
    days_per_year = scenario.costs.service_days_per_year if network.days_per_year is None else network.days_per_year
    return Billing(tariff, billing_year(network.days, days_per_year))


def flat_tariff(costs: CostsConfig) -> Tariff:
    energy = at_all_hours(costs.energy_usd_per_kwh)
    return Tariff("Flat prices", energy, ((Tier(math.inf, costs.demand_usd_per_kw_month),),) * 12)


def _from_file(path: Path | None, network: Network, notes: list[Note]) -> Tariff:
    if not network.timetabled:
        cause = "tariff=file needs clock times, and round trips have none."
        raise ConfigError(f"{cause} Add operations=timetable fleet=opportunity, or set tariff=none.")
    if path is None:
        advice = "Give a record of the Utility Rate Database or a YAML file, as in tariff.path=example:tariff.yaml."
        raise ConfigError(f"tariff.path is not set. {advice}")
    from beb_scenarios.tariffs.read import read_tariff  # slow to load

    tariff = read_tariff(path, notes)
    if (minutes := tariff.demand_window_min) < 15:
        text = (
            f"The tariff takes peaks over {minutes} minutes. The plan takes them over 15, so real ones may be higher."
        )
        notes.append(Note("tariff_window", text, "caution", minutes=minutes))
        tariff = replace(tariff, demand_window_min=15)
    lines = describe(tariff)
    notes.append(Note("tariff", " ".join(lines), lines=lines))
    return tariff
