"""A system of ODEs, written in NumPy arithmetic, made ready for the compiled stepper."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.graph.hoisting import LoopBody
from cfcli.graph.tape import registers_for

Integers = NDArray[np.int64]

_STAGES = 7  # The system is evaluated this often in a step, and the step limit once.

# From the state (the progress first), the controls and the inputs: the rate of each state but the
# progress, and the signals, which are watched along the way.
System = Callable[[list[Real], list[Real], Inputs], tuple[list[Real], list[Real]]]
# From the states at the start and the end of a trial step, and the inputs: the multiple of that
# step which may be taken. Below 1, the step is tried again at that share of its length.
StepLimit = Callable[[list[Real], list[Real], Inputs], Real]


class Tolerance(NamedTuple):
    """The error that one state may take on in one step."""

    absolute: float
    relative: float = 0.0
    of_change: float = 0.0  # If given, it must also be within this share of the step's change.


@dataclass(frozen=True, slots=True)
class OdeSolution:
    state: Array
    last: Array  # each signal at the end
    highest: Array  # and its largest value on the way
    outcomes: Integers  # the state that met its bound; after those, the signal; −1 for NaN


class OdeSystem(LoopBody):
    def __init__(
        self,
        system: System,
        tolerances: Sequence[Tolerance],
        controls: int,
        names: Sequence[str],
        step_limit: StepLimit | None = None,
    ) -> None:
        states = len(tolerances)

        def body(moving: list[Real], x: Inputs) -> list[Real]:
            rates, signals = system(moving[:states], moving[states:], x)
            return [*rates, *signals]

        super().__init__(body, states + controls, names)
        self._rates, self._signals = self.results[: states - 1], self.results[states - 1 :]
        self._tolerances = np.array(tolerances)
        self._limit = None
        if step_limit is not None:
            self._limit = LoopBody(
                lambda ends, x: [step_limit(ends[:states], ends[states:], x)], 2 * states, names
            )
            self.cost += self._limit.cost / _STAGES

    def constants(self, x: Inputs, count: int) -> tuple[Array, Array]:
        """Return the constants of a batch of samples, for the system and for its step limit."""
        own = self.bind(x, count)
        return own, own if self._limit is None else self._limit.bind(x, count)

    def advance(
        self,
        state: Array,
        *,
        constants: tuple[Array, Array],
        columns: Integers,
        controls: Array,
        pace: Array,
        bounds: Array,
        levels: Array,
        resolved: Sequence[int],
    ) -> OdeSolution:
        """Integrate these columns of `constants` until a state or a signal rises to its limit.

        The pace is a progress over which the rates may change much. The signals that are
        `resolved` have their peaks found to 2e-5; the others are seen only at the ends of steps.
        """
        from cfcli.graph.compiled.stepper import integrate, workspace

        arrival = OdeSolution(
            np.array(state, order="C"),
            np.empty(levels.shape),
            np.full(levels.shape, -np.inf),
            np.empty(columns.size, np.int64),
        )
        tape, limit = self.tape, self._limit or self
        registers = registers_for(tape)
        integrate(
            tape.code,
            tape.constants,
            tape.curves,
            registers,
            limit.tape.code,
            limit.tape.constants,
            registers if limit is self else registers_for(limit.tape),
            -1 if limit is self else int(limit.results[0]),
            constants[1],
            self._rates,
            self._signals,
            self._tolerances,
            np.array(resolved, np.int64),
            constants[0],
            columns,
            controls,
            np.ascontiguousarray(pace),
            bounds,
            levels,
            arrival.state,
            arrival.last,
            arrival.highest,
            arrival.outcomes,
            *workspace(len(state), self._signals.size),
        )
        return arrival
