"""Limit states as Python functions that stand for a program, each with an independent answer."""

import math

import cfcli

from support.hard_problems import NORMAL, PUBLIC, Problem, each
from support.helpers import normal

_FUNCTIONS = {name: getattr(math, name) for name in ("sqrt", "sin", "cos", "exp", "log", "pi")}


def _lognormal(mean, std):
    return {"distribution": "lognormal", "mean": mean, "std": std}


# The oscillator's value is the published one, and the tube's is by quadrature of Lamé's formula.
PROBLEMS = PUBLIC | {
    "four-branch, k = 6": Problem(PUBLIC["four-branch"].g.replace("7/", "6/"), 2, 4.4573e-3),
    "oscillator": Problem(
        "3 * r - abs(2 * F * sin(sqrt((c1 + c2) / m) * d / 2) / (c1 + c2))",
        {"m": normal(1, 0.05), "c1": normal(1, 0.1), "c2": normal(0.1, 0.01)}
        | {"r": normal(0.5, 0.05), "F": normal(1, 0.2), "d": normal(1, 0.2)},
        2.8596e-2,
    ),
    "tube": Problem(
        "0.063 - 1.3 * p * a * (0.4 * a * a + b * b) / (E * (b * b - a * a))",
        {"a": normal(50, 0.5), "b": normal(75, 1), "p": _lognormal(60, 6)}
        | {"E": _lognormal(2e5, 1e4)},
        1.7014e-4,
    ),
    "hidden mode": Problem("min(3.5 - x1, 10 * (3.3 - x2))", 2, 7.159e-4),
}


class Counted:
    """A formula as a program that prints seven digits, and that counts its calls."""

    def __init__(self, formula):
        self._code, self.calls = compile(formula.replace("^", "**"), "formula", "eval"), 0

    def __call__(self, **inputs):
        self.calls += 1
        return float(f"{eval(self._code, dict(_FUNCTIONS), inputs):.6e}")


def program_case(program, variables=2, margin="g", outputs=("g",), **external):
    """Return a case that fails where a formula of the program's outputs is below zero."""
    variables = each(NORMAL, variables) if isinstance(variables, int) else variables
    section = {"inputs": dict.fromkeys(variables, 1), "outputs": {name: {} for name in outputs}}
    return {
        "format": 1,
        "model": "expression",
        "variables": variables,
        "external": section | ({"command": program} if program else {}) | external,
        "outputs": {"margin": margin},
        "limit_states": {"failure": {"output": "margin", "below": 0}},
    }


def solved(case, method="surrogate", **options):
    """Return the analysis, and its first probability if it has one."""
    analysis = cfcli.run(case | {"analyses": {"a": {"method": method, **options}}})["analyses"]["a"]
    assert not any("internal error" in note for note in analysis["notes"]), analysis["notes"]
    return analysis, analysis["tables"].get("probability", [None])[0]
