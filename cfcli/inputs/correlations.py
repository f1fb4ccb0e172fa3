"""Correlations between random inputs, checked and turned into their joint distribution."""

from __future__ import annotations

from itertools import chain
from typing import Annotated, Literal

import numpy as np

from cfcli.inputs.declaration import EntryCount
from cfcli.inputs.errors import Invalid, choose_from, listed, quoted
from cfcli.inputs.schema import Range, Section, Words, fixed
from cfcli.inputs.scope import RandomQuantity, Scope, own_input
from cfcli.inputs.yaml.document import Raw
from cfcli.probability.space import RandomSpace

_ROUNDING = 1e-9
# An input with less than this weight in the offending eigenvector is not named as a cause.
_INVOLVED = 0.05
# The correlation matrix is held whole, and with this many inputs each copy of it takes 800 MB.
MOST_RANDOM_INPUTS = 10_000


class Correlation(Section):
    """The correlation between two random inputs."""

    between: Annotated[list[Words], EntryCount(least=2, most=2)]
    """Two random variables. A distribution written in place is named by its path."""
    rho: Annotated[float, fixed(within=Range(-1, 1))]
    """The correlation coefficient."""
    space: Literal["physical", "normal"] = "physical"
    """What rho is the correlation of. `physical` means the two variables themselves (Pearson's),
    and `normal` means the standard normal variables from which they are made."""


def joint_distribution(raw: Raw, scope: Scope) -> RandomSpace:
    """Return every random input read so far, with those of the correlations that are valid."""
    if len(scope.random) > MOST_RANDOM_INPUTS:
        scope.document.refuse(
            ("variables",),
            f"the case has too many random inputs: {len(scope.random)}",
            f"a case may have {MOST_RANDOM_INPUTS}; memory grows as the square of their number.",
            "give fixed values to those that matter least, or divide the case into several.",
        )
    pairs: dict[tuple[str, str], float] = {}
    errors = scope.document.error_count
    entries = [] if raw is None else scope.read(list[object], raw, ("correlations",)) or []
    for index, entry in enumerate(entries):
        correlation = scope.read(Correlation, entry, ("correlations", index))
        try:
            if correlation is not None:
                _add(correlation, pairs, scope)
        except Invalid as invalid:
            scope.reject(correlation.path, invalid)
    marginals = {name: quantity.marginal for name, quantity in scope.random.items()}
    space = RandomSpace.of(marginals, pairs)
    complete = scope.document.error_count == errors and len(pairs) == len(entries)
    if pairs and complete and _is_possible(space.only(chain(*pairs)), scope):
        return space
    return RandomSpace.of(marginals, {})


def _add(correlation: Correlation, pairs: dict[tuple[str, str], float], scope: Scope) -> None:
    """Add the correlation of two inputs' normals to the pairs. Raises Invalid."""
    names = [_input_of(name, correlation, scope) for name in correlation.between]
    first, second = (_find(name, i, scope) for i, name in enumerate(names))
    low, high = sorted(names)
    if low == high:
        cause, fix = "a variable's correlation with itself is 1.", "name two different variables."
        raise Invalid("names one variable twice", cause, fix, below=("between",))
    if (low, high) in pairs:
        cause = f"{low} and {high} are correlated by an earlier entry."
        raise Invalid("is repeated", cause, "remove one of the two.", below=("between",))
    if first is None or second is None:
        return
    from cfcli.probability.nataf import Unreachable

    try:
        from cfcli.probability.nataf import normal_correlation

        pairs[low, high] = (
            correlation.rho
            if correlation.space == "normal"
            else normal_correlation(first.marginal, second.marginal, correlation.rho)
        )
    except Unreachable as reach:
        # Rounded inwards, so that the values shown are themselves reachable.
        lowest, highest = (np.trunc(end * (1e4 + 1e-6)) / 1e4 for end in reach.ends)
        raise Invalid(
            "cannot be reached by these distributions",
            f"the Pearson correlation of {low} and {high} can lie only between "
            f"{lowest:.4f} and {highest:.4f}.",
            'give a value in that range, or add "space: normal" to correlate their normals.',
            below=("rho",),
        ) from None


def _input_of(written: str, correlation: Correlation, scope: Scope) -> str:
    """Return the name of the input meant. A variable with random parameters has its own."""
    name = written.replace("[", ".").replace("]", "")
    if own_input(name) not in scope.own_inputs:
        return name
    if correlation.space != "normal":
        cause = f"{name} has random parameters, so its Pearson correlation changes with them."
        fix = 'add "space: normal", to correlate its scatter given those parameters.'
        raise Invalid("cannot be a Pearson correlation", cause, fix, below=("rho",))
    return own_input(name)


def _find(name: str, index: int, scope: Scope) -> RandomQuantity | None:
    """Return the random input of that name, or None if its own error has been reported."""
    if name in scope.random:
        return scope.random[name]
    if name in scope.variables and scope.variables[name] is not None:
        cause = f"{name} is fixed, or is a formula."
        fix = "remove this entry, or name a variable that has a distribution."
        raise Invalid("has no distribution", cause, fix, below=("between", index))
    path = [int(part) if part.isdecimal() else part for part in name[:200].split(".")]
    written = (*path, "distribution") in scope.document.values and path[0] != "variables"
    if name in scope.variables or (written and scope.document.error_count):
        return None
    raise Invalid(
        f"names the unknown variable {quoted(name)}",
        "it is neither a variable nor the path of a distribution.",
        choose_from(name, scope.random) if scope.random else "define it under variables.",
        below=("between", index),
    )


def _is_possible(space: RandomSpace, scope: Scope) -> bool:
    """Return False after reporting correlations that no joint distribution can have."""
    eigenvalues, vectors = np.linalg.eigh(space.correlation)
    if eigenvalues[0] >= -_ROUNDING:
        return True
    weights = zip(space.names, vectors[:, 0], strict=True)
    involved = [name for name, weight in weights if abs(weight) > _INVOLVED]
    scope.error(
        ("correlations",),
        "cannot all hold at once",
        f"the matrix of the underlying normals is not positive semi-definite (eigenvalue "
        f"{eigenvalues[0]:.3g}), through {listed(involved, 'and')}. A pair not listed has 0.",
        "weaken these correlations, or add the pairs that they imply.",
    )
    return False
