"""The decorators that compile the engine's functions."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba

# Type checkers cannot follow the functions that numba's decorators make.
_njit: Any = numba.njit

# The kernel allocates nothing, so it runs without numba's reference counting.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
compiled: Callable[[Any], Any] = _njit(no_cpython_wrapper=True, **_OPTIONS)
inlined: Callable[[Any], Any] = _njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)
# Numba optimises a function's callees again inside each of its callers. So the large functions at
# the top are pasted into theirs as Python, which halves the time to compile.
pasted: Callable[[Any], Any] = _njit(no_cpython_wrapper=True, inline="always", **_OPTIONS)


def cached(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls, from any thread, and keep it on disk if possible."""
    try:
        dispatcher = _njit(nogil=True, cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return _njit(nogil=True, **_OPTIONS)(function)
    with suppress(AttributeError):
        save = dispatcher._cache.save_overload

        def save_if_there_is_room(*arguments: Any) -> None:
            with suppress(OSError):
                save(*arguments)

        dispatcher._cache.save_overload = save_if_there_is_room
        # Numba would first import all that it can compile, SciPy included. The kernel needs none
        # of it to run, and it takes a quarter of a small job's time.
        load = dispatcher._cache._load_overload

        def load_without_compiler(*arguments: Any) -> Any:
            with suppress(OSError):
                return load(*arguments)
            return None

        dispatcher._cache.load_overload = load_without_compiler
    return dispatcher
