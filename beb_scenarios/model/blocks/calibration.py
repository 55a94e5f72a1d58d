"""Keeps the search's quick test of a duty in step with the exact ones, and rescues what it cannot mend."""

from collections.abc import Callable

import numpy as np

from beb_scenarios.model.blocks.pieces import WorkDay
from beb_scenarios.model.blocks.records import NONE, Chains

_TRUST_STEP, _STRAIN_STEP, _MOST_STEPS = 0.93, 1.01, 40


def calibrate(day: WorkDay, pieces: np.ndarray, seem_short: Callable[[], np.ndarray], are_short: bool) -> None:
    """Changes these pieces until the quick test, which marks the pieces of duties that `seem_short`, is right.

    Its error lies mostly in the time to charge. Only where that cannot explain it is the energy changed.
    """
    for factor, step in ("trust", _TRUST_STEP), ("strain", _STRAIN_STEP):
        values = day.work.pieces[factor]
        before = values.copy()
        for _ in range(_MOST_STEPS):
            if not (pieces := pieces & (seem_short() != are_short)).any():
                return
            values[pieces] *= step if are_short else 1 / step
        if factor == "trust":
            values[pieces] = before[pieces]


def restore_own_duties(day: WorkDay, chains: Chains, pieces: np.ndarray) -> np.ndarray:
    """Puts back the agency's duties that have these pieces, and gives their pieces.

    Other duties are cut where they lose one. If what is left could not be a duty, the agency's come back there too.
    """
    own, links, records = day.own_chains.links, chains.links, day.work.pieces
    while True:
        back, first = np.isin(own["first"], own["first"][pieces]), np.arange(len(links))
        after = np.where(back, own["after"], np.where(back[links["after"]], NONE, links["after"]))
        for piece in np.flatnonzero(after != NONE):  # in order of time
            first[after[piece]] = first[piece]
        may_be = back | (np.isin(first, first[records["is_anchor"] > 0]) & (records["may_start"][first] > 0))
        if may_be.all():
            break
        pieces = pieces | ~may_be
    links["short_kwh"][np.isin(links["first"], links["first"][back])] = np.inf
    links["model"] = np.where(back, own["model"], links["model"][links["first"]])
    links["first"], links["after"] = first, after
    return back
