"""The scatter of a part about its law, as the offset of its heat and an error of its own."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from cfcli.core.equations import Equation
from cfcli.graph.arrays import Inputs, Real
from cfcli.inputs.errors import KeyPath, dotted
from cfcli.inputs.scope import RandomQuantity, Scope
from cfcli.inputs.units.quantities import BARE
from cfcli.probability.censored_heat import Evidence
from cfcli.probability.heats import UNKNOWN_HEAT
from cfcli.probability.marginals import Normal
from cfcli.quick_dataclass import dataclass

HEAT_NORMAL = "heat"  # the last part of the name of the standard normal behind a heat's offset

OfInputs = Callable[[Inputs], Real]


def _zero(_: Inputs) -> Real:
    return 0.0


HEAT_SCATTER = Equation(
    "Scatter between heats and within one",
    "ln L = ln L_50 + h + s z",
    """
    L is the part's life or rate, and L_50 that of the law. The offset h of its heat is normal, with
    the scatter between heats, and is updated by any tests of that heat. s is the scatter within a
    heat, and z is a standard normal.
    """,
)


@dataclass(frozen=True, eq=False)
class HeatScatter:
    """The two scatters of a law, and what any tests say of the part's heat."""

    within: OfInputs  # the standard deviation of ln life within a heat
    between: OfInputs
    normal: OfInputs  # the standard normal behind the heat's offset
    evidence: Evidence = UNKNOWN_HEAT
    # What `evidence.moved` takes, where the law's constants are uncertain.
    changes: Callable[[Inputs], Sequence[Real]] = lambda _: ()

    def offset(self, x: Inputs, normal: Real) -> Real:
        """Return the offset of the part's heat at this value of its standard normal."""
        return self.evidence.offset(normal, self.within(x), self.between(x), *self.changes(x))

    def log_factor(self, x: Inputs, z: Real) -> Real:
        """Return what is added to ln of the law, given the standard normal of the part's error."""
        return self.offset(x, self.normal(x)) + self.within(x) * z


def heat_normal(path: KeyPath, scope: Scope, *, is_random: bool = True) -> OfInputs:
    """Add the standard normal of the heat of the law at this path to the case, and return it.

    A part is of one heat, so it is a matter of knowledge, and the same at every location.
    """
    scope.basis.state(path, HEAT_SCATTER)
    if not is_random:
        return _zero
    name = dotted((*path, HEAT_NORMAL))
    scope.random[name] = RandomQuantity(Normal(0.0, 1.0), BARE, is_epistemic=True)
    return lambda x: x[name]
