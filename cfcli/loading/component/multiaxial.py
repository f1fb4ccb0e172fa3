"""Doubt a count of one stress where the tensor behind it has other cycles."""

from __future__ import annotations

import numpy as np

from cfcli.core.notes import NoteCode
from cfcli.graph.arrays import Array
from cfcli.inputs.errors import KeyPath
from cfcli.inputs.scope import Scope
from cfcli.laws.rainflow import count_cycles
from cfcli.loading.component.load_path import LoadCloud, LoadPath, deviatoric
from cfcli.loading.record.series import per_cent

# Two counts are compared by their damage under a law with this exponent.
_EXPONENT = 4.0
_NOTABLE = 0.2  # Counts whose damages differ by less than this share are taken to agree.
# Tresca's range exceeds von Mises's by up to 2 / √3, without any cycle being invented.
_ALLOWED = {"tresca_range": 1.16, "max_principal": np.inf}
_LARGER = 1.02  # The largest range is found by a search, so a count may pass it by this factor.
_SAMPLED_POINTS = 50_000  # About so many show the main directions in which the tensor moves.


def doubt_count(
    kind: str,
    tensors: Array,
    path: LoadPath,
    counted: Array,
    place: KeyPath,
    scope: Scope,
    *,
    recurs: bool,
) -> None:
    """Compare the cycles of one node's counted stress with the ranges of its tensor.

    `counted` is that stress at the points of the path.
    """
    points = deviatoric(tensors)[0] @ path.loads

    def ranges(signal: Array) -> tuple[Array, Array, Array]:
        """Return each cycle's count, its range, and von Mises's of the tensor between its ends."""
        cycles = count_cycles(np.ascontiguousarray(signal), closed=recurs)
        first, second = cycles.first, cycles.second
        true = np.linalg.norm(points[:, first] - points[:, second], axis=0)
        return cycles.counts, np.abs(signal[first] - signal[second]), true

    counts, own, _ = ranges(counted)
    one, other = LoadCloud(path.loads).largest_range(tensors)
    largest = float(np.linalg.norm(deviatoric(tensors)[0] @ (one - other)[0]))
    if not largest:
        return
    sample = points[:, :: 1 + points.shape[1] // _SAMPLED_POINTS]
    directions = np.linalg.eigh(np.cov(sample) if sample.shape[1] > 1 else np.eye(5))[1].T[-3:]
    others = (ranges(direction @ points) for direction in directions)
    true = max(weights @ (sizes / largest) ** _EXPONENT for weights, _, sizes in others)
    damage, allowed = counts @ (own / largest) ** _EXPONENT, _ALLOWED.get(kind, 1.0)
    is_invented = kind == "signed_von_mises" and damage > (1 + _NOTABLE) * true
    if own.max(initial=0.0) > _LARGER * allowed * largest or is_invented:
        scope.doubt(
            NoteCode.NEGLECTED_EFFECT,
            place,
            "counts cycles that the stress tensor does not make",
            f"they reach {own.max():.4g} MPa, and the tensor's largest range is {largest:.4g} MPa; "
            "a change of sign looks like a cycle.",
            "use von_mises_range.",
        )
    elif true > (1 + _NOTABLE) * damage and kind != "max_principal":
        scope.doubt(
            NoteCode.NEGLECTED_EFFECT,
            place,
            "misses cycles of the stress tensor",
            "its loads are far from proportional, and a count in another direction does "
            f"{per_cent(float(1 - damage / true))} of its damage beyond this one's.",
            "assess the loads that make the smaller cycles in a case of their own as well.",
        )
