"""Arithmetic on a grid of rows and samples, such as ages and parts, by NumPy or compiled."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from cfcli.graph.arrays import Array, Indices, Inputs, Real
from cfcli.graph.hoisting import LoopBody, LoopInvariants
from cfcli.graph.tape import registers_for
from cfcli.graph.tracing import Symbol
from cfcli.quick_dataclass import dataclass


@dataclass(frozen=True, eq=False)
class GridFunction:
    """A function of some values that change from row to row, and of each sample's named inputs."""

    body: Callable[[list[Real], Inputs], list[Real]]
    changing: int  # the number of values that change from row to row
    names: Sequence[str]
    is_compiled: bool = False  # This pays only in a long run, since it must load the compiler.

    def __call__(self, changing: Sequence[Real], x: Inputs, samples: int) -> Sequence[Array]:
        """Return its values, each as (row, sample). A changing one may have a single column.

        NumPy serves for a body that cannot be traced. It also repeats any grid that has a NaN, so
        that the body can deal with those by means that no trace can record.
        """
        arrays = [np.asarray(each) for each in changing]
        shape = len(arrays[0]), samples
        if self.is_compiled and all(shape) and (loop := self._loop) is not None:
            values = _run(*loop, arrays, x, shape)
            if not np.isnan(values.sum()):
                return list(values)
        return [np.broadcast_to(value, shape) for value in self.body(list(changing), x)]

    @cached_property
    def _loop(self) -> tuple[LoopBody, LoopInvariants] | None:
        def arithmetic(changing: list[Real], x: Inputs) -> list[Real]:
            values = self.body(changing, x)
            if not all(v.trace.is_transparent for v in values if isinstance(v, Symbol)):
                raise TypeError("a routine has no tape")
            return values

        invariants = LoopInvariants(self.names)
        try:
            return LoopBody(arithmetic, self.changing, invariants), invariants
        except TypeError:  # This is how NumPy refuses a function that has no entry for symbols.
            return None


def _run(
    loop: LoopBody,
    invariants: LoopInvariants,
    changing: Sequence[Array],
    x: Inputs,
    shape: tuple[int, int],
) -> Array:
    from cfcli.graph.compiled.grid import run_on_grid

    def stacked(*, is_wide: bool) -> tuple[Indices, Array]:
        own = [i for i, each in enumerate(changing) if (each.shape[1] > 1) == is_wide]
        values = np.array([changing[i] for i in own], np.float64)
        return np.array(own, np.int64), values.reshape(-1, *(shape if is_wide else shape[:1]))

    tape = loop.tape
    by_sample = invariants.values(x, shape[1])[loop.invariant_rows]
    results = np.empty((loop.results.size, *shape))
    run_on_grid(
        (tape.code, tape.constants, tape.curves),
        registers_for(tape),
        stacked(is_wide=False),
        (len(changing) + np.arange(len(by_sample)), by_sample),
        stacked(is_wide=True),
        (loop.results, results),
    )
    return results
