"""A caller's Python function in place of a command."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection
from typing import Any

from cfcli.inputs.errors import Invalid, listed
from cfcli.quick_dataclass import dataclass


@dataclass(frozen=True, slots=True)
class _ByKeyword:
    function: Callable[..., Any]

    def __call__(self, inputs: dict[str, float]) -> Any:
        return self.function(**inputs)


def taking_a_dict(
    function: Callable[..., Any], inputs: Collection[str]
) -> Callable[[dict[str, float]], Any]:
    """Return the function as one that takes all its inputs in one dict. Raises Invalid."""
    try:
        signature = inspect.signature(function)
    except (TypeError, ValueError):  # Some compiled functions do not show their parameters.
        return function
    if _accepts(signature, **dict.fromkeys(inputs)):
        return _ByKeyword(function)
    first = next(iter(signature.parameters), None)
    if first not in inputs and _accepts(signature, {}):
        return function
    cause = f"it takes {signature}, and the inputs are {listed(inputs, 'and')}."
    fix = "name its parameters after the inputs, or let it take one dict of them."
    raise Invalid("is a function that cannot take the inputs", cause, fix)


def _accepts(signature: inspect.Signature, /, *arguments: object, **keywords: object) -> bool:
    try:
        signature.bind(*arguments, **keywords)
    except TypeError:
        return False
    return True
