"""Work in plain Python on a second core, for which a thread is no use."""

import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def alongside(work: Callable[[], object], is_long: bool) -> Iterator[None]:
    """Does `work`, whose only effect is on files, in a copy of this process while the block runs.

    Short work is done after the block instead. So is any where a process cannot be copied safely, and any that the copy
    failed at, so that its error is raised here.
    """
    child = _forked(work) if is_long and sys.platform == "linux" and len(os.sched_getaffinity(0)) > 1 else None
    is_done = False
    try:
        yield
        is_done, child = child is not None and os.waitpid(child, 0)[1] == 0, None
    finally:
        if child is not None:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
    if not is_done:
        work()


def _forked(work: Callable[[], object]) -> int | None:
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # it needs no other thread's lock
            if child := os.fork():
                return child
    except OSError:
        return None
    try:
        work()
        os._exit(0)
    finally:
        os._exit(1)
