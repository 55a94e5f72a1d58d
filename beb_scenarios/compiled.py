"""Compiles inner loops with numba, which is slow to load.

numba renews its cache only when a function's own file changes. After changing a compiled function that another file's
calls, delete the `*.nbi` files in `__pycache__`.
"""

from collections.abc import Callable
from typing import Any

from numba import njit


def compiled(function: Callable[..., Any], signature: str | None = None, **options: Any) -> Callable[..., Any]:
    """It runs beside other threads, and dividing by 0 gives infinity."""
    try:
        return njit(signature, nogil=True, error_model="numpy", cache=True, **options)(function)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written to
        return njit(signature, nogil=True, error_model="numpy", **options)(function)
