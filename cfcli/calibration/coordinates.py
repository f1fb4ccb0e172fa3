"""Where each constant starts, and the coordinate that makes the law most nearly linear in it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from cfcli.calibration.response import Response
from cfcli.core.fit import Parameter
from cfcli.graph.arrays import Array, Inputs
from cfcli.inputs.errors import KeyPath, dotted
from cfcli.inputs.unknowns import Unknown
from cfcli.probability.marginals import Lognormal
from cfcli.probability.posterior_approximation import ParameterTransform

# By key: where a fit starts, in internal units. The scales are fitted by their logarithms.
_SCALES = {"A": 1e-10, "C": 1e-10, "reference_life": 1e5, "life": 1e3, "factor": 1.0, "std": 1.0}
_SCALES |= {"strength_coefficient": 1000.0, "ductility_coefficient": 0.4, "reference_stress": 100.0}
_SCALES |= {"log_std": 0.5, "vibration_period": 1e-13 / 3600}
_STARTS = {"C": 20.0, "coefficients": 0.0, "m": 4.0, "b": -0.09, "c": -0.6, "lethargy": 3e5}
_STARTS |= {"activation_energy": 3e8, "activation_temperature": 3e4, "walker_exponent": 0.5}
_STARTS |= {"strength_factor": 1.0}
_PROBES = 2000


def parameters_of(unknowns: Mapping[KeyPath, Unknown]) -> list[Parameter]:
    return sorted((_parameter(*each) for each in unknowns.items()), key=lambda p: p.is_scatter)


def _parameter(path: KeyPath, unknown: Unknown) -> Parameter:
    key = "" if path[0] == "variables" else next(p for p in path[::-1] if isinstance(p, str))
    within = unknown.within
    is_log = (key in _SCALES and within.lowest == 0) or (
        not key and isinstance(unknown.prior, Lognormal)
    )
    start = (
        unknown.start if unknown.start is not None else (_SCALES if is_log else _STARTS).get(key)
    )
    return Parameter(
        dotted(path),
        unknown.unit,
        "log" if is_log else "linear",
        within.lowest,
        within.highest,
        start,
        unknown.prior,
        is_scatter=path[0] in ("log_std", "std"),
    )


def straightened(parameters: list[Parameter]) -> list[Parameter]:
    """Basquin's law is linear in −1/b and in ln σf / b."""
    names = [p.name for p in parameters]
    if "law.b" not in names or any(p.prior for p in parameters if not p.is_scatter):
        return parameters
    transforms: dict[str, ParameterTransform] = {
        "law.b": "slope",
        "law.strength_coefficient": "intercept",
    }
    return [replace(p, transform=transforms.get(p.name, p.transform)) for p in parameters]


def with_multipliers(
    parameters: list[Parameter], response: Response, tests: Inputs
) -> list[Parameter]:
    """A constant that has no known start is a scale if life goes as a power of it."""

    def is_candidate(p: Parameter) -> bool:
        if p.name.startswith("variables."):
            return (p.start or 0) >= 0
        return p.lowest == 0 and (_SCALES | _STARTS).keys().isdisjoint(p.name.split("."))

    if not any(map(is_candidate, parameters)):
        return parameters
    rng, shape = np.random.default_rng(0), (_PROBES, 1)
    some = {role: np.asarray(v)[:: 1 + np.size(v) // 20] for role, v in tests.items()}
    probes = {
        p.name: rng.choice([-1.0, 1.0, 1.0], shape) * 10 ** rng.uniform(-2, 4, shape)
        if p.start is None
        else p.start * rng.uniform(0.9, 1.1, shape)
        for p in parameters
    }

    def is_scale(p: Parameter) -> bool:
        def logs(factor: float) -> Array:
            x = probes | {p.name: factor * np.abs(probes[p.name])}
            return np.atleast_2d(response.log(x, some))

        one, two, four = logs(1), logs(2), logs(4)
        usable = (np.abs([one, two, four]) < 200).all(axis=(0, 2))
        first, second = (two - one)[usable], (four - two)[usable]
        return bool(
            np.any(np.abs(first) > 1e-3)
            and np.allclose(first, second, rtol=1e-6, atol=1e-9)
            and not (np.abs(logs(-1)) < 200).all(axis=1).any()
        )

    with np.errstate(all="ignore"):
        return [
            replace(p, transform="log", start=p.start or 1.0)
            if is_candidate(p) and is_scale(p)
            else p
            for p in parameters
        ]
