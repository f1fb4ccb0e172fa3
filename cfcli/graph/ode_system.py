"""Systems of ODEs, written in NumPy arithmetic and packed for the compiled stepper.

The first state of a system is its progress, the independent variable. Besides the rates of the
other states, a system gives event functions: quantities that are watched along the way, and that
stop the integration when one of them rises to a given level.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cfcli.graph.arrays import Array, Indices, Inputs, Mask, Real
from cfcli.graph.hoisting import LoopBody, LoopInvariants
from cfcli.graph.tape import TILE, registers_for

STAGES = 7  # A step uses the rates at this many points, and its step limit once.
UNDEFINED = -1  # the outcome of an integration that met a NaN, or could not go on
_PADDED_TILE = TILE + 8  # The padding puts neighbouring rows into different cache sets.

# From the states, the controls and the inputs, these give the rate of each state but the progress,
# and the event functions. The controls are numbers that stay fixed during one integration.
Equations = Callable[[list[Real], list[Real], Inputs], tuple[list[Real], list[Real]]]
# From the states at the start and the end of a trial step, and the inputs, this gives the multiple
# of that step which may be taken. Below 1, the step is tried again at that share of its length.
StepLimit = Callable[[list[Real], list[Real], Inputs], Real]


class Tolerance(NamedTuple):
    """The error that one state may take on in one step."""

    absolute: float
    relative: float = 0.0
    of_change: float = 0.0  # If given, it must also be within this share of the step's change.


class OdeSystem:
    """One system of ODEs, traced and lowered to tapes."""

    def __init__(
        self,
        equations: Equations,
        states: int,
        controls: int,
        invariants: LoopInvariants,
        step_limit: StepLimit | None = None,
        *,
        is_smooth: bool = False,
    ) -> None:
        """Trace the equations. A system `is_smooth` if its rates seldom pass a corner."""

        def body(changing: list[Real], x: Inputs) -> list[Real]:
            rates, event_functions = equations(changing[:states], changing[states:], x)
            return [*rates, *event_functions]

        self.body = LoopBody(body, states + controls, invariants, leading=states - 1)
        self.cost = self.body.cost  # in nanoseconds, for one evaluation of one sample
        self.is_smooth, self.step_limit = is_smooth, None
        if step_limit is not None:
            self.step_limit = LoopBody(
                lambda ends, x: [step_limit(ends[:states], ends[states:], x)],
                2 * states,
                invariants,
            )
            self.cost += self.step_limit.cost / STAGES


class PackedSystems(NamedTuple):
    """Systems with the same states and event functions, as arrays that compiled code can index.

    System n has the tapes 2n, for its equations, and 2n + 1, for its step limit. Those are stored
    end to end, and `starts` gives each tape's first instruction, curve and invariant.
    """

    code: Indices
    constants: Array
    curves: Array
    invariant_rows: Indices
    starts: Indices  # (tape + 1, 3)
    results: Indices  # (system, rate or event function): the registers that hold them
    rate_steps: Indices  # the number of each system's first instructions that give its rates
    limit_results: Indices  # the register of each system's step limit, or −1 if it has none
    is_smooth: Mask
    tolerances: Array  # (state, 3)


class Integrations(NamedTuple):
    """Integrations that are asked of the stepper, one in each column, and their results."""

    samples: Indices  # the column of the loop invariants that each one reads
    controls: Array
    pace: Array  # a progress over which the rates may change much; the stepper overwrites it
    bounds: Array  # It stops when a state rises to its bound,
    levels: Array  # or an event function to its level.
    state: Array  # at the start, and afterwards at the end
    last: Array  # each event function at the end
    highest: Array  # and its largest value on the way
    outcomes: Indices  # the state or, after those, the event function that stopped it; or UNDEFINED

    @classmethod
    def empty(cls, count: int, states: int, controls: int, events: int) -> Integrations:
        """Return room for this many integrations, for the caller to fill in."""
        return cls(
            np.arange(count),
            np.empty((controls, count)),
            np.empty(count),
            np.empty((states, count)),
            np.empty((events, count)),
            np.empty((states, count)),
            np.empty((events, count)),
            np.empty((events, count)),
            np.empty(count, np.int64),
        )


class TrialSteps(NamedTuple):
    """The steps that the stepper is trying for one tile of integrations, one in each column."""

    step: Array  # in arc length
    pace: Array
    stretch: Array  # as in `StepHistory`
    start: Array  # the state at the start
    slopes: Array  # (stage, state, lane): the rates by arc length
    inner_events: Array  # the event functions at a point within the step
    estimates: Array  # of the error of each state
    errors: Array  # the largest of those, as a multiple of what is tolerated
    allowed: Array  # the multiple of the step that the step limit allows


class StepHistory(NamedTuple):
    """What the stepper remembers of each integration from one step to the next."""

    step: Array  # the one to try next
    stretch: Array  # The pace grows by this share of the progress.
    taken: Array  # the part of the last one that lies within the bounds
    slopes: Array  # (state, integration): the rates by arc length at the present state
    cut_state: Array  # where the last step met a bound
    bound: Indices  # and the state whose bound that was
    trials: Indices  # the steps that have been tried
    retries: Indices  # the rejections since the last step that was taken
    going: Indices  # This lists the integrations that have not ended,
    cut: Indices  # and this those whose last step met a bound.


class StepperWorkspace(NamedTuple):
    """The memory that the stepper works in, since compiled code allocates none."""

    registers: Array
    limit_registers: Array
    trial: TrialSteps
    history: StepHistory


class OdeProgram:
    """Several systems that one compiled loop can choose between by their numbers."""

    def __init__(self, systems: Sequence[OdeSystem], tolerances: Sequence[Tolerance]) -> None:
        bodies = [body for each in systems for body in (each.body, each.step_limit)]
        given = [body for body in bodies if body]
        sizes = [
            (len(b.tape.code), len(b.tape.curves), b.invariant_rows.size) if b else (0, 0, 0)
            for b in bodies
        ]
        limits = [each.step_limit.results[0] if each.step_limit else -1 for each in systems]
        self.packed = PackedSystems(
            code=np.concatenate([body.tape.code for body in given]),
            constants=np.concatenate([body.tape.constants for body in given]),
            curves=np.concatenate([body.tape.curves for body in given]),
            invariant_rows=np.concatenate([body.invariant_rows for body in given]),
            starts=np.cumsum([(0, 0, 0), *sizes], axis=0, dtype=np.int64),
            results=np.array([each.body.results for each in systems]),
            rate_steps=np.array([each.body.tape.leading_steps for each in systems], np.int64),
            limit_results=np.array(limits, np.int64),
            is_smooth=np.array([each.is_smooth for each in systems]),
            tolerances=np.array(tolerances),
        )
        self._widest = max((body.tape for body in given), key=lambda tape: tape.registers)

    @property
    def events(self) -> int:
        """The number of event functions."""
        return int(self.packed.results.shape[1]) - (len(self.packed.tolerances) - 1)

    def workspace(self, count: int) -> StepperWorkspace:
        """Return fresh memory for this many integrations. Each thread needs its own."""
        states, events = len(self.packed.tolerances), self.events
        registers, has_limit = registers_for(self._widest), self.packed.limit_results.max() >= 0
        step, pace, stretch, errors, allowed = np.zeros((5, TILE))
        start, estimates = np.zeros((2, states, _PADDED_TILE))
        slopes, inner = np.zeros((STAGES, states, _PADDED_TILE)), np.zeros((events, _PADDED_TILE))
        return StepperWorkspace(
            registers,
            registers_for(self._widest) if has_limit else registers,
            TrialSteps(step, pace, stretch, start, slopes, inner, estimates, errors, allowed),
            StepHistory(
                *np.empty((3, count)),
                *np.empty((2, states, count)),
                *np.empty((5, count), np.int64),
            ),
        )
