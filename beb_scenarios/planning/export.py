"""Makes feed_with_blocks.zip, and reads it back to see that it gives the plan's duties."""

from collections import Counter, defaultdict
from collections.abc import Hashable
from functools import partial

from beb_scenarios.audit.blocks import ChangedDay, changed_days, trip_ids
from beb_scenarios.bulk import collector_paused
from beb_scenarios.config.schema import NetworkConfig
from beb_scenarios.errors import BebError, counted, listing
from beb_scenarios.notes import Note
from beb_scenarios.planning.read import Reader
from beb_scenarios.problem import Problem
from beb_scenarios.results.folder import FEED
from beb_scenarios.transit.blocks import Block
from beb_scenarios.transit.depots.table import STAND_INS, stand_ins_text
from beb_scenarios.transit.gtfs.archive import FeedFiles
from beb_scenarios.transit.gtfs.block_ids import new_trips
from beb_scenarios.transit.gtfs.rewrite import rewritten, zipped
from beb_scenarios.transit.types import Duty, Network


@collector_paused()
def feed_with_blocks(reader: Reader, config: NetworkConfig, problem: Problem) -> tuple[bytes | None, list[Note]]:
    """The zip, and what there is to say of it. None, if the blocks were not free to change or it cannot be made."""
    notes = list[Note]()
    if problem.own_blocks is None or problem.own_blocks.config.blocks == "feed":
        return None, notes
    blocks = [_blocks_to_write(day) for day in changed_days(problem)]
    try:
        trips = new_trips(reader.feed(), config, problem.network.days, blocks, notes)
        files = rewritten(reader.feed_files(), trips, notes)
        if stand_ins := [depot for depot in problem.network.depots if depot.stand_in]:
            files[f"{STAND_INS}.txt"] = stand_ins_text(stand_ins)
        if trips.copies:
            readers = {name.removesuffix(".txt"): partial(files.__getitem__, name) for name in files}
            notes += _differences(problem.network, reader.network_of(FeedFiles(FEED, readers)))
    except (BebError, MemoryError) as error:  # the plan stands without it
        text = f"{FEED} could not be made, so the new blocks are only in block_changes.csv and trips.csv. {error}"
        return None, [Note("feed_not_written", text, "warning")]
    return zipped(files), notes


def _blocks_to_write(day: ChangedDay) -> list[Block]:
    """Each duty of the blocks that changed. Another block is written whole, if the feed does not have its id."""
    now, parts = {tuple(trip_ids(duty)): duty for duty in day.duties}, defaultdict[str, list[tuple[str, ...]]](list)
    for trips in (tuple(trip_ids(duty)) for duty in day.own_duties):
        parts[day.block_of[trips[0]].id].append(trips)
    same = [block for block in day.own.blocks[day.day] if all(trips in now for trips in parts[block.id])]
    for block in same:
        for trips in parts[block.id]:
            del now[trips]
    unnamed = [block for block in same if any(trip.block != block.id for trip in block.trips)]
    return [*(Block(duty.name, tuple(day.trips[name] for name in trips)) for trips, duty in now.items()), *unnamed]


def _differences(planned: Network, read: Network) -> list[Note]:
    """GTFS has no place for a bus's model or depot, so those are the likely causes."""
    dates = {date: n for n, day in enumerate(read.days) for date in day.dates}
    read_as = [dates.get(day.dates[0], -1) if day.dates else 0 for day in planned.days]

    def work(duty: Duty) -> Hashable:
        return tuple((leg.origin, leg.destination, leg.start_s, leg.end_s) for leg in duty.legs if leg.trip)

    lost = defaultdict[str, list[str]](list)
    for cause, key in (
        ("trips", work),
        ("depot", lambda duty: (work(duty), duty.depot)),
        ("model of bus", lambda duty: (work(duty), duty.bus.name)),
    ):
        there = [Counter[Hashable]() for _ in range(len(read.days) + 1)]
        for duty in read.duties:
            there[duty.day][key(duty)] += 1
        left = [there[n].copy() for n in read_as]
        for duty in planned.duties:
            left[duty.day][own := key(duty)] -= 1
            if left[duty.day][own] < 0 and (cause == "trips" or duty.id not in lost["trips"]):
                lost[cause].append(duty.id)
    if not (ids := list(dict.fromkeys(duty for own in lost.values() for duty in own))):
        return []
    causes = listing(f"{len(own):,} in their {cause}" for cause, own in lost.items() if own)
    text = (
        f"Planned on its own, {FEED} would not give {counted(len(ids), 'duty', 'duties')} as this plan has them "
        f"({listing(ids, 3)}): they differ, {causes}. "
        "GTFS cannot say which depot or model a bus has. duties.csv has the plan's, and a check of this run keeps them."
    )
    return [Note("feed_reads_back_differently", text, "caution", duties=len(ids))]
