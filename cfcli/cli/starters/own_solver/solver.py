"""A stand-in for your own solver: the von Mises stress at the bore of a thick tube, in MPa."""

import json
from pathlib import Path

inputs = json.loads(Path("inputs.json").read_text(encoding="utf-8"))
pressure, inner = inputs["pressure"], inputs["bore"] / 2
outer = inner + inputs["wall"]

axial = pressure * inner**2 / (outer**2 - inner**2)
hoop, radial = axial * (1 + (outer / inner) ** 2), -pressure
stress = (((hoop - axial) ** 2 + (axial - radial) ** 2 + (radial - hoop) ** 2) / 2) ** 0.5

Path("outputs.json").write_text(json.dumps({"solver_stress": stress}), encoding="utf-8")
