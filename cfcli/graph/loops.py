"""Compile a plain loop when it is first needed, so that a short job never loads the compiler."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

# The points in a series from which a loop over them takes longer than loading the compiler.
COMPILED_FROM = 100_000

_kernels: dict[object, object] = {}


def compiled(function: Function) -> Function:
    """Return the function as a kernel. It must allocate nothing, and call no other function."""
    if function not in _kernels:
        from cfcli.graph.compiled.jit import kernel

        _kernels[function] = kernel(function)
    return cast(Function, _kernels[function])
