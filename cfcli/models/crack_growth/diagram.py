"""The failure assessment diagram, which a report draws for a crack that is assessed on one."""

from __future__ import annotations

import numpy as np
from typing_extensions import override

from cfcli.core.event import Age
from cfcli.core.plots import DiagramLayout, DiagramPoint, FailureDiagram
from cfcli.graph.arrays import Array, Inputs
from cfcli.models.crack_growth.curve import points_along_growth
from cfcli.models.crack_growth.routine import CrackHistoryRoutine, CrackQuestion, HistoryPoint
from cfcli.quick_dataclass import dataclass

_CURVE_POINTS = 120


@dataclass(eq=False)
class AssessmentDiagram(FailureDiagram):
    """Kr against Lr, with the assessment curve and its cut-off as the boundary."""

    routine: CrackHistoryRoutine

    layout = DiagramLayout(
        title="Failure assessment diagram",
        x_label="Load ratio Lr",
        y_label="Fracture ratio Kr",
        boundary="assessment curve",
        utilisation="utilisation",
        remark=(
            "A crack can also fail within the curve, as by growing through the wall. "
            "One that has failed is drawn where it stood then."
        ),
    )
    limit_states = ("failure", "fracture", "leak", "break", "break_before_leak")

    @override
    def boundary(self, x: Inputs) -> Array:
        """Return the curve at the temperature of the load that is worst for the crack as found."""
        part = self.routine.part
        cracks = (part.under(i, x, part.geometry.initial(x)) for i in range(len(part.blocks)))
        cases = (case for crack in cracks for case in crack.load_cases)
        resistance = max(cases, key=lambda case: float(case.utilisation)).resistance
        assert resistance.flow_stress is not None
        cut_off = float(resistance.flow_stress / resistance.yield_strength)
        # A curve may drop at yield, so it has a point on either side of that.
        lr = np.union1d(np.linspace(0, cut_off, _CURVE_POINTS), np.minimum([1 - 1e-9, 1], cut_off))
        return np.array([[*lr, cut_off], [*np.ravel(resistance.curve(lr)), 0.0]])

    @override
    def point(self, x: Inputs, age: Age, limit_state: str = "failure") -> DiagramPoint:
        part = self.routine.part
        form = len(part.forms) - 1 if limit_state.startswith("break") else part.leaking_form
        form = 0 if part.is_static and not limit_state.startswith("break") else form
        questions = [CrackQuestion(HistoryPoint(age), "assessed", i, form=form) for i in range(3)]
        log_utilisation, kr, lr = self.routine.ask(x, questions)
        return DiagramPoint(lr, kr, np.exp(log_utilisation))

    @override
    def paths(self, x: Inputs) -> dict[str, Array]:
        if (part := self.routine.part).is_static:
            return {}
        point, paths = points_along_growth(self.routine, x), {}
        for form, readings in zip(part.forms, point.readings, strict=True):
            name = "embedded" if form.geometry.is_embedded else "surface crack"
            name = "through the wall" if form.geometry.is_through_wall else name
            kr, lr = (readings.take("assessed", item)[readings.at.has_begun] for item in (1, 2))
            if kr.size:
                paths[f"path, {name}" if part.forms[1:] else "path"] = np.array([lr, kr])
        return paths
