"""What a worker sends back for a group of tasks."""

from __future__ import annotations

import io
import pickle
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cfcli.inputs.errors import InputError
from cfcli.quick_dataclass import dataclass

_LARGE_ARRAY = 2**16  # entries


@dataclass(frozen=True, slots=True)
class Outcomes:
    """What a worker sends back for a group of tasks."""

    pickled: list[bytes]  # one by one, so that only one is ever held at its full size
    seconds: float
    error: Exception | None = None  # of the task after the last
    remarks: Any = None  # the pool's own

    @classmethod
    def of(cls, work: Callable[[Any], Any], tasks: Iterable[Any]) -> Outcomes:
        """Do the work on each task, up to the first error."""
        started, pickled = time.perf_counter(), []
        error: Exception | None = None
        try:
            for task in tasks:
                _Compact(stream := io.BytesIO(), pickle.HIGHEST_PROTOCOL).dump(work(task))
                pickled.append(stream.getvalue())
        except InputError as refused:
            error = refused
        except Exception as failure:
            error = RuntimeError(f"{type(failure).__name__}: {failure}")
        return cls(pickled, time.perf_counter() - started, error)

    @property
    def size(self) -> int:
        """About the number of bytes that it takes."""
        return 1 + sum(map(len, self.pickled))

    def values(self) -> Iterator[Any]:
        """Yield the outcomes, and then raise any error that ended the group."""
        yield from map(pickle.loads, self.pickled)
        if self.error is not None:
            raise self.error


class _Compact(pickle.Pickler):
    """Pickles a large, sparse array of counts, such as a histogram of lives, without its zeros."""

    def reducer_override(self, value: Any) -> Any:
        if type(value) is np.ndarray and value.dtype == np.int64 and value.size > _LARGE_ARRAY:
            places = np.flatnonzero(value)
            if value.min() >= 0 and 4 * places.size < value.size:
                parts = np.diff(places, prepend=0), value.ravel()[places]
                narrow = [a.astype(np.min_scalar_type(a.max(initial=0))) for a in parts]
                return _filled, (value.shape, *narrow)
        return NotImplemented


def _filled(shape: tuple[int, ...], gaps: NDArray[Any], values: NDArray[Any]) -> NDArray[np.int64]:
    array = np.zeros(shape, np.int64)
    array.ravel()[np.cumsum(gaps, dtype=np.int64)] = values
    return array
