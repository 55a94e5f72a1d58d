"""Making many small objects in time that grows only with their number."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_WHILE_LOADING, _AFTER_LOADING = 10_000_000, 10_000  # new objects between collections


def libraries_loading() -> None:
    """For the command's own process. Imports leave little garbage, and looking for it takes a fifth of their time."""
    gc.set_threshold(_WHILE_LOADING)


def libraries_loaded() -> None:
    if gc.get_threshold()[0] == _WHILE_LOADING:
        gc.freeze()
        gc.set_threshold(_AFTER_LOADING)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Trips, legs and map points form no cycles, yet the garbage collector would walk them again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
