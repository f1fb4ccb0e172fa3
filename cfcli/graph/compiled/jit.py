"""The decorators that compile kernels."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from typing_extensions import override

from cfcli.graph.compiled.disk_cache import KernelCache, is_cache_writable

Function = TypeVar("Function", bound=Callable[..., Any])

# NumPy's error model has no division check, which would stop loops from being vectorised.
# Kernels allocate nothing, so they need no reference counts, and compile much faster without.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_INNER = _OPTIONS | {"no_cpython_wrapper": True}


class _Notice(event.Listener):  # type: ignore[misc]
    """Says once that the wait is for the compiler. Code that is found on disk raises no event."""

    is_given = False

    @override
    def on_start(self, compiling: Any) -> None:
        if not self.is_given:
            self.is_given = True
            kept = (
                "later runs reuse it" if is_cache_writable() else "set CFCLI_CACHE_DIR to keep it"
            )
            logging.getLogger("cfcli").info("Compiling, which takes a few seconds; %s.", kept)

    @override
    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _Notice())


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep it on disk."""
    compiled = numba.njit(**_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:
        compiled._cache = KernelCache(function)  # numba has no public way to choose a cache
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """Compile a function that only compiled code calls."""
    return cast(Function, numba.njit(**_INNER)(function))


def inline(function: Function) -> Function:
    """Compile a function into its callers: a call would stop their loops from being vectorised."""
    return cast(Function, numba.njit(forceinline=True, **_INNER)(function))


def summing(function: Function) -> Function:
    """Compile a helper whose sums may be regrouped, which lets them be vectorised."""
    return cast(Function, numba.njit(fastmath={"reassoc", "contract"}, **_INNER)(function))
