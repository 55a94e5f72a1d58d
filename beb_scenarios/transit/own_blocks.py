"""The agency's own blocks, and the rules for changing them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from beb_scenarios.config.schema import OperationsConfig
from beb_scenarios.transit.blocks import Block
from beb_scenarios.transit.types import Bus, Duty


@dataclass(frozen=True)
class OwnBlocks:
    """A **link** is two trips that a bus runs in turn. Those of these blocks are always allowed. A new one is allowed:

    - with `swap`, at one terminal, if `changeover_min` and the move between bays fit between the trips;
    - with `rebuild`, if the empty drive is within `max_deadhead_km`, and fits with `min_layover_min` on top;
    - with `auto`, as with `rebuild`, between trips of inferred blocks, and with `feed` never.

    Trips that `links` joins stay joined. A trip keeps its depot and whether it is electric, and its bus's model
    unless the plan chooses those.

    The changes cost, on each day: half a swap for each new link that has a trip of a block that was not inferred; and
    the hours from leaving to returning, and the empty km, that all duties together have beyond those of `duties`.
    """

    config: OperationsConfig
    blocks: Sequence[Sequence[Block]]  # by day, whole, with every trip that is planned for
    duties: Sequence[Duty]  # what these blocks come to
    terminal_of: Mapping[str, str]  # by stop, the stop that stands for its bays
    links: Mapping[int, Sequence[int]]  # by row of trips.txt, the rows that transfers.txt sends its bus on to
    detour_factor: float
    choices: Mapping[str, Sequence[Bus]] = field(default_factory=dict)  # by route, the models that the plan may pick

    @property
    def may_change(self) -> bool:
        mode = self.config.blocks
        return any(block.inferred for day in self.blocks for block in day) if mode == "auto" else mode != "feed"

    def same_work_as(self, duties: Iterable[Duty]) -> list[Duty]:
        """The agency's duties whose trips these run."""
        trips = {(duty.day, leg.trip) for duty in duties for leg in duty.legs if leg.trip}
        return [duty for duty in self.duties if any((duty.day, leg.trip) in trips for leg in duty.legs)]
