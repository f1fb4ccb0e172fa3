"""The second-order reliability method, with several design points and with corners."""

from __future__ import annotations

from typing import Literal

import numpy as np
from typing_extensions import override

from cfcli.core.event import Event
from cfcli.core.notes import Note, NoteCode
from cfcli.core.tables import Row
from cfcli.graph.arrays import Array
from cfcli.graph.budget import OutOfEvaluations, counting
from cfcli.quick_dataclass import dataclass
from cfcli.solvers.curves.checked_approximation import Guess, NotApplicable
from cfcli.solvers.methods.approximation import AtDesignPoints
from cfcli.solvers.reliability.derivatives import hessians, values_and_gradients
from cfcli.solvers.reliability.descent import DesignPoint
from cfcli.solvers.reliability.estimate import Estimate, reliability_index, tail
from cfcli.solvers.reliability.line_integration import integrate_lines
from cfcli.solvers.reliability.line_sampling import Lines, StraightLines
from cfcli.solvers.reliability.second_order import FORMULAS, both_tails, paraboloid
from cfcli.solvers.sampling.mixture_fitting import Region

_CUTS = 0.02  # a neighbouring branch counts once it takes this share from a point's probability
_THRIFTY_STEP = 0.1  # Over this, outputs of seven digits give a curvature to about 0.001.


@dataclass(frozen=True, kw_only=True)
class PointShare(Row):
    """The curvatures at one design point, and the probability that it contributes."""

    table = "design_points"
    limit_state: str
    at: float | None
    design_point: int
    beta: float
    shape: str
    least_curvature: float | None
    greatest_curvature: float | None
    probability: float


@dataclass(frozen=True, eq=False)
class _Paraboloid:
    """A branch to second order, as its height above the plane through the origin."""

    height: float
    slope: Array
    curvature: Array

    def at(self, r: Array) -> Array:
        heights: Array = self.height + self.slope @ r + (r * (self.curvature @ r)).sum(axis=0) / 2
        return heights


class Sorm(AtDesignPoints):
    """A second-order approximation at the design points. It has no error bound."""

    method: Literal["sorm"]
    formula: Literal["paraboloid", "breitung", "tvedt", "hohenbichler", "mform"] = "paraboloid"
    """The formula that allows for the curvature of the failure boundary. Each treats the boundary
    as a paraboloid, and `paraboloid` is exact for that shape."""

    @override
    def approximate(self, event: Event, points: list[DesignPoint], *, is_thrifty: bool) -> Guess:
        try:
            shares = [self._share(event, p, i, is_thrifty) for i, p in enumerate(points, start=1)]
        except OutOfEvaluations:
            if not is_thrifty:
                raise
            text = "max_evaluations allows no curvatures, so this is the value of form"
            plane = Estimate(pf=tail(points[0].beta), beta=points[0].beta)
            plane = plane.noting(NoteCode.EVALUATION_LIMIT, text, "warning")
            return Guess(plane, "the surface is curved")
        pf = _union(points, [share.probability for share in shares])
        if not 0 < pf < 1:
            raise NotApplicable("the paraboloids give no probability")
        cornered = any(s.shape != "smooth" and s.probability > _CUTS * pf for s in shares)
        note = "a corner is handled by intersecting the paraboloids of its two sides"
        weakness = "a paraboloid fits the failure region poorly"
        if len(points) > 1:
            weakness = f"the paraboloids at its {len(points)} design points overlap or fit poorly"
        notes = (Note(NoteCode.ROUTE, note),) if cornered else ()
        return Guess(Estimate(pf=pf, notes=notes, details=shares), weakness)

    def _share(self, event: Event, point: DesignPoint, number: int, is_thrifty: bool) -> PointShare:
        sides = _paraboloids(event, point, is_thrifty)
        curvatures: Array = np.empty(0)
        shape = "corner"
        if len(point.active) > 1:
            probability = _beyond_all(event, point, sides)
        else:
            curvatures, shape = np.linalg.eigvalsh(sides[0].curvature).astype(float), "smooth"
            probability = FORMULAS[self.formula](point.beta, curvatures)
            if not 0 < probability < 1:
                raise NotApplicable(
                    f"the {self.formula} formula is not defined at β = {point.beta:.3g} with "
                    f"curvatures from {curvatures.min(initial=0):.3g} "
                    f"to {curvatures.max(initial=0):.3g}"
                )
            if len(sides) > 1:
                kept = _beyond_all(event, point, sides) / paraboloid(point.beta, curvatures)
                if kept < 1 - _CUTS:
                    probability, shape = probability * kept, "near a corner"
        return PointShare(
            **event.place,
            design_point=number,
            beta=-point.beta if event.is_survival else point.beta,
            shape=shape,
            least_curvature=float(curvatures.min()) if curvatures.size else None,
            greatest_curvature=float(curvatures.max()) if curvatures.size else None,
            probability=probability,
        )


def _paraboloids(event: Event, point: DesignPoint, is_thrifty: bool) -> list[_Paraboloid]:
    """The point's own branches first, then any other of its cut set that passes close by."""
    function = event.branches.of(point.cut_set)
    if is_thrifty:  # One Hessian cannot show a kink, so that is left to the check.
        values, gradients = values_and_gradients(function, point.u, _THRIFTY_STEP)
        fine = coarse = hessians(function, point.u, _THRIFTY_STEP)
    else:
        values, gradients = values_and_gradients(function, point.u)
        step = 0.04 if event.roughness else 1e-3  # wide enough to step over a routine's own errors
        fine, coarse = (hessians(function, point.u, each) for each in (step, 4 * step))
    basis = Lines(event.margin, point.direction).basis
    sides = []
    for branch in np.argsort([b not in point.active for b in point.cut_set], kind="stable"):
        gradient, is_active = gradients[branch], point.cut_set[branch] in point.active
        length, fall = float(np.linalg.norm(gradient)), -float(gradient @ point.direction)
        change = float(np.abs(fine[branch] - coarse[branch]).max())
        smooth = change < 0.01 * (length + float(np.abs(fine[branch]).max()))
        if is_active and not smooth:
            raise NotApplicable("the surface has a kink at its design point")
        if is_active and fall < 0.01 * length:
            raise NotApplicable("the corner at the design point is too sharp for paraboloids")
        if is_active or (smooth and fall > 0.01 * length and values[branch] > -5 * length):
            slope = gradient @ basis / fall
            tangents = basis + np.outer(point.direction, slope)
            curvature = tangents.T @ fine[branch] @ tangents / fall
            sides.append(_Paraboloid(point.beta + values[branch] / fall, slope, curvature))
    return sides


def _beyond_all(event: Event, point: DesignPoint, sides: list[_Paraboloid]) -> float:
    """The probability beyond all the paraboloids at once. It does not evaluate the model."""
    basis = Lines(event.margin, point.direction).basis

    def margin(u: Array) -> Array:
        r = basis.T @ u
        # Far from their point the paraboloids may bend closer to the origin than the point itself.
        room = point.beta**2 - np.square(r).sum(axis=0)
        sphere = np.where(room > 0, np.sqrt(np.abs(room)), -np.inf)
        heights: Array = np.max([sphere, *(side.at(r) for side in sides)], axis=0)
        return heights - point.direction @ u

    lines = StraightLines(margin, point.direction, 1.0)
    region = Region(point.u[None, :], np.ones(1), point.beta, np.empty((event.dimension, 0)))
    with counting(None):
        estimate = integrate_lines(event, lines, region, 0.01, 200_000, np.random.default_rng(0))
    return estimate.pf or 0.0


def _union(points: list[DesignPoint], probabilities: list[float]) -> float:
    """Hunter's bound, with each point's region as the half-space of equal probability."""
    ranked = sorted(zip(probabilities, points, strict=True), key=lambda pair: -pair[0])
    planes = [(reliability_index(p), point.direction) for p, point in ranked if 0 < p < 1]
    total = 0.0
    for i, (beta, direction) in enumerate(planes):
        closest = sorted(((float(direction @ d), b) for b, d in planes[:i]), reverse=True)[:3]
        overlaps = (both_tails(beta, b, rho) for rho, b in closest)
        total += tail(beta) - max(overlaps, default=0.0)
    return total
