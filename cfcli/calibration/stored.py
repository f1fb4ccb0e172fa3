"""The text of law.yaml."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from cfcli.calibration.earlier import checksums
from cfcli.core.fit import Posterior
from cfcli.core.problem import Scale
from cfcli.inputs.yaml.text import as_yaml
from cfcli.materials.law_file import LAW_FORMAT

if TYPE_CHECKING:
    from cfcli.calibration.model import CalibrationModel

_HEADING = "# A fitted law, for {include: PATH}. `uncertainty` is in N, mm, h, K and mol.\n"
_CHECKSUMS = 20


def shown(value: float, unit: Scale, digits: int = 14) -> str:
    return f"{unit.express(value):.{digits}g} {unit.text}".strip()


def _checksums(fit: CalibrationModel) -> list[str]:
    """A few of this fit's failures, and of the fits before it."""
    before = (fit.earlier_file and fit.earlier_file.checksums) or ""
    return [*sorted(checksums(fit.tests, fit.response))[:_CHECKSUMS], *before.split()]


def law_text(
    fit: CalibrationModel,
    posterior: Posterior,
    ranges: Mapping[str, tuple[float, float]],
    turns: tuple[float | None, float | None],
    method: str,
    doubt: str,
) -> str:
    units, count = fit.tests.units, len(fit.rows)
    below, above = (turn and shown(turn, units[fit.response.driver], 8) for turn in turns)
    content: dict[str, Any] = {
        "law_format": LAW_FORMAT,
        "source": f"{method} on {count} tests, {count - fit.has_failed.sum()} of them run-outs",
        "response": fit.response.kind,
        **dict(sorted(fit.written.items(), key=lambda entry: entry[0] != "law")),
        "parameters": [
            {"name": p.name, "estimate": shown(value, p.unit), "scale": p.transform}
            for p, value in zip(
                fit.parameters, fit.values(posterior.estimate[None])[0], strict=True
            )
        ],
        "range": {role: [shown(end, units[role]) for end in ends] for role, ends in ranges.items()},
        "turns_below": below,
        "turns_above": above,
        "doubt": doubt or None,
        "checksums": " ".join(_checksums(fit)) or None,
        "uncertainty": {
            key: np.where(np.abs(values) < 1e-99, 0.0, values).tolist()
            for key, values in vars(posterior.belief).items()
        },
    }
    return _HEADING + as_yaml({key: value for key, value in content.items() if value is not None})
