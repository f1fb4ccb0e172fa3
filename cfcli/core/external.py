"""An external program, as the models and the methods see it.

The program's outputs are variables of the model. They all get their values from one `Coupling`,
which answers either by real calls or from a surrogate, so that the same problem serves for both.
Inputs are always arrays of the shape (input, n), and outputs of (output, n), in internal units.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Protocol

import numpy as np

from cfcli.graph.arrays import Array, Inputs, Real
from cfcli.graph.budget import Budget
from cfcli.probability.space import RandomSpace
from cfcli.quick_dataclass import dataclass

# It takes the inputs and the indices of the outputs that are wanted, and gives those outputs.
Response = Callable[[Array, Sequence[int]], Array]

# Roughly the nanoseconds that a surrogate takes for one output of one sample.
_COST_OF_AN_OUTPUT = 600.0

CALL_FAILED = "a call of the external program failed"  # how the message about one begins


class CallFailed(Exception):
    """A call gave no outputs. The message says why, at which inputs, and where its folder is."""


class NotYetKnown(Exception):
    """The value of an output is needed before the program has been called."""


class Evaluator(Protocol):
    """What stands between one analysis and its program: it counts, limits and records the calls.

    Its budget counts each distinct call that the analysis has asked for, whether that was made now
    or found in the record. So a resumed run gives the same result as one that was never stopped.
    """

    budget: Budget

    @property
    def parallel(self) -> int:
        """The number of calls that the case asks to be made at once."""

    def outputs(self, inputs: Array, *, may_skip: bool = False) -> Array:
        """Return the outputs at these inputs. Raises OutOfEvaluations or CallFailed.

        With `may_skip`, a call that fails gives NaN if the case has "on_failure: skip".
        """

    def calls(self) -> tuple[Array, Array]:
        """Return the inputs and the outputs of the analysis's distinct calls, in their order."""

    def remember(self, inputs: Array) -> None:
        """Record the inputs on which the analysis's surrogate was trained in the end."""

    def recalled(self) -> Array | None:
        """Return those inputs if the run only replays a record, as `verify` does; or else None.

        The choice of points hangs on rounding errors, so another machine could not repeat it.
        """


@dataclass(frozen=True, eq=False)
class ProgramInputs:
    """The values that a program takes, as functions of the random inputs behind them."""

    names: Sequence[str]
    values: Callable[[Inputs], list[Real]]
    space: RandomSpace  # of only those random inputs

    @property
    def dimension(self) -> int:
        """The number of independent standard normals behind them."""
        return self.space.dimension

    def given(self, x: Inputs, count: int) -> Array:
        """Return the program's inputs in so many samples of the random inputs."""
        with np.errstate(all="ignore"):
            return np.array([np.broadcast_to(value, count) for value in self.values(x)])

    def at(self, u: Array) -> Array:
        """Return the program's inputs at points of its own standard normal space."""
        return self.given(self.space.physical(u), u.shape[1])


@dataclass(eq=False)
class Coupling:
    """The routine that gives a program's outputs. A question is the index of an output."""

    response: Response | None = None
    was_asked: bool = False  # for a value, and not only to be traced
    accuracy = 0.0  # The doubt of a surrogate is worked out for each row.

    def answer(self, questions: Sequence[int], inputs: Array) -> Array:
        """Return some of the outputs at these inputs. Raises NotYetKnown without a response."""
        self.was_asked = True
        if self.response is None:
            raise NotYetKnown
        return self.response(inputs, questions)

    def cost(self, questions: Sequence[int]) -> float:
        """Return roughly the nanoseconds that a surrogate takes for one sample."""
        return _COST_OF_AN_OUTPUT * len(questions)

    @contextmanager
    def answering(self, response: Response) -> Iterator[None]:
        """Give the outputs by another response for a while."""
        usual, self.response = self.response, response
        try:
            yield
        finally:
            self.response = usual

    @contextmanager
    def noting_outputs(self, response: Response) -> Iterator[set[int]]:
        """Do as `answering` does, and gather the indices of the outputs that are asked for."""
        asked = set[int]()

        def noted(inputs: Array, wanted: Sequence[int]) -> Array:
            asked.update(wanted)
            return response(inputs, wanted)

        with self.answering(noted):
            yield asked
