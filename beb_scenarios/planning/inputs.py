"""The files that a scenario reads, by the key that names each, and their checksums."""

import hashlib
from pathlib import Path

from beb_scenarios.config.keys import value_at
from beb_scenarios.config.paths import path_keys
from beb_scenarios.config.schema import NetworkConfig, Scenario
from beb_scenarios.equity.build import locate_tracts
from beb_scenarios.errors import InputError
from beb_scenarios.grid.formats.opendss.files import is_opendss
from beb_scenarios.inputs.download import Remote, fetch, is_url
from beb_scenarios.inputs.files import checksum, split_at_zip
from beb_scenarios.inputs.locate import local_path, locate
from beb_scenarios.notes import Note
from beb_scenarios.transit.gtfs.archive import feed_in_download, require_feed

EARLIER_RUN = "rollout.already_built"
_BUILT_TABLES = ("stations.csv", "routes.csv", "duties.csv", "nodes.csv", "lines.csv")


def input_files(scenario: Scenario, notes: list[Note]) -> dict[str, Path]:
    """The path of each input. An input that is given by URL is downloaded, unless it is cached."""
    network, grid, zoning = scenario.network, scenario.grid, scenario.zoning
    files = {
        "network.feed": _feed(network, notes),
        "grid.path": _file_or_download(grid.path, Remote(grid.url or "", grid.digest), "grid.path"),
        "zoning.tracts": (tracts := locate_tracts(zoning, network, notes)),
    }
    skipped = {*files, "data_dir", "network.tracts"}
    skipped |= {"operations.depots"} if scenario.operations.kind != "timetable" else set()
    skipped |= {"zoning.table"} if not tracts else set()
    values = scenario.model_dump()
    for key in path_keys(values):
        if (name := ".".join(key)) not in skipped and (location := value_at(values, key)) is not None:
            files[name] = locate(location, name)
    return {key: path for key, path in files.items() if path is not None}


def _feed(network: NetworkConfig, notes: list[Note]) -> Path | None:
    """The feed's path, which may lead into a zip. In a URL, what follows `#` names a feed inside the download."""
    location, url = network.feed, network.feed_url
    if location is not None and is_url(location):
        url = location
    elif location is not None and split_at_zip(path := local_path(location))[1]:
        return path
    remote = Remote(network.feed_url or "", network.feed_digest, require_feed)
    found = _file_or_download(location, remote, "network.feed")
    return feed_in_download(found, url, notes) if found and url else found


def _file_or_download(location: str | None, remote: Remote, key: str) -> Path | None:
    if location is not None and is_url(location):
        return fetch(Remote(location, None if remote.url else remote.digest, remote.check))
    if remote.url:
        return fetch(remote, None if location is None else local_path(location))
    if location is not None and split_at_zip(path := local_path(location))[1] and is_opendss(path):
        return path
    return None if location is None else locate(location, key)


def checksums_of(files: dict[str, Path]) -> dict[str, str]:
    return {key: _checksum(key, path) for key, path in files.items()}


def _checksum(key: str, path: Path) -> str:
    if key == "grid.path" and not split_at_zip(path)[1] and path.suffix.lower() != ".zip" and is_opendss(path):
        from beb_scenarios.grid.formats.opendss.read import model_checksum  # slow to load

        return model_checksum(path)
    return _built_checksum(path) if key == EARLIER_RUN else checksum(path)


def _built_checksum(folder: Path) -> str:
    """A checksum of only the tables that say what a run built, so that repeating or tracking the run keeps it."""
    if not (folder / "summary.json").is_file():
        raise InputError(f"{EARLIER_RUN}: {folder} is not the folder of a finished run: it has no summary.json.")
    return hashlib.sha256(" ".join(checksum(folder / name) for name in _BUILT_TABLES).encode()).hexdigest()


def input_checksums(scenario: Scenario) -> dict[str, str]:
    return checksums_of(input_files(scenario, []))


def feed_checksum(network: NetworkConfig) -> str | None:
    return checksum(path) if (path := _feed(network, [])) else None
