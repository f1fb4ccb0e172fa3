"""Synthetic problems whose probability given the epistemic inputs is known, in plain NumPy."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

STANDARD = {"distribution": "normal", "mean": 0, "std": 1}
_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(60)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


@dataclass(frozen=True)
class BandProblem:
    """A margin in standard normals e1, e2, ..., which are epistemic, and a1, a2, ...."""

    margin: str
    outer: int
    inner: int
    conditional: Callable  # of the epistemic normals
    survival: Callable | None = None  # the chance of lasting to age 1, where the age asked is 2
    extra: dict = field(default_factory=dict)

    def case(self):
        names = [f"e{i + 1}" for i in range(self.outer)]
        return {
            "format": 1,
            "model": "expression",
            "variables": dict.fromkeys(names + [f"a{i + 1}" for i in range(self.inner)], STANDARD),
            "epistemic": names,
            "outputs": {"g": self.margin},
            "limit_states": {"failure": {"output": "g", "below": 0}},
            **({"at": [2]} if self.survival else {}),
            **self.extra,
        }

    @property
    def options(self):
        return {"survived": 1} if self.survival else {}

    def quantiles(self, wanted, log2_points=18):
        e = ndtri(qmc.Sobol(self.outer, seed=0).random_base2(log2_points).T + 2.0**-31)
        pf, weights = self.conditional(*e), self.survival(*e) if self.survival else None
        return np.quantile(pf, wanted, weights=weights, method="inverted_cdf")


def _mean_over(function):
    """Average a function of one more standard normal, by Gauss-Hermite quadrature."""
    return sum(weight * function(node) for node, weight in zip(_NODES, _WEIGHTS, strict=True))


def _either(*chances):
    return -np.expm1(sum(np.log1p(-np.minimum(each, 1 - 1e-16)) for each in chances))


def _late(early, late):
    return (ndtr(-late) - ndtr(-early)) / ndtr(early)


_TEN = " + ".join(f"{0.03 * i:g} * e{i}" for i in range(1, 11))

PROBLEMS = {
    "linear": BandProblem(
        "4 + 0.5 * e1 - 0.3 * e2 - 0.6 * a1 - 0.8 * a2",
        2,
        2,
        lambda e1, e2: ndtr(-(4 + 0.5 * e1 - 0.3 * e2)),
    ),
    "ten inputs": BandProblem(
        f"4 + {_TEN} + 0.1 * e1 * e2 - exp(0.1 * e3) * (a1 + a2 + a3) / sqrt(3)",
        10,
        3,
        lambda *e: ndtr(
            -(4 + 0.03 * np.arange(1, 11) @ np.array(e) + 0.1 * e[0] * e[1]) / np.exp(0.1 * e[2])
        ),
    ),
    "turning direction": BandProblem(
        "6 + 0.4 * e1 - exp(0.3 * e2) * a1 - exp(0.3 * e3) * a2",
        3,
        2,
        lambda e1, e2, e3: ndtr(-(6 + 0.4 * e1) / np.hypot(np.exp(0.3 * e2), np.exp(0.3 * e3))),
    ),
    "curved": BandProblem(
        "4.5 + 0.5 * e1 - a1 - 0.08 * exp(0.2 * e2) * a2^2",
        2,
        2,
        lambda e1, e2: _mean_over(
            lambda a: ndtr(-(4.5 + 0.5 * e1 - 0.08 * np.exp(0.2 * e2) * a**2))
        ),
    ),
    "wave": BandProblem("3.5 + sin(2 * e1) - a1", 1, 1, lambda e: ndtr(-(3.5 + np.sin(2 * e)))),
    "bowl": BandProblem(
        "5 - 0.3 * (e1^2 + e2^2 + e3^2) - a1",
        3,
        1,
        lambda *e: ndtr(-(5 - 0.3 * np.square(e).sum(axis=0))),
    ),
    "series": BandProblem(
        "min(100 * (4 + 0.6 * e1 - a1), 4.3 + 0.9 * e2 - a2, 4.1 - a3)",
        2,
        3,
        lambda e1, e2: _either(ndtr(-4 - 0.6 * e1), ndtr(-4.3 - 0.9 * e2), ndtr(-4.1)),
    ),
    "two sides": BandProblem(
        "4 - abs(0.5 * e1 + 0.6 * a1 + 0.8 * a2)",
        1,
        2,
        lambda e: ndtr(-4 + 0.5 * e) + ndtr(-4 - 0.5 * e),
    ),
    "parallel": BandProblem(
        "max(2.5 + 0.5 * e1 - a1, 2 + 0.4 * e2 - a2)",
        2,
        2,
        lambda e1, e2: ndtr(-2.5 - 0.5 * e1) * ndtr(-2 - 0.4 * e2),
    ),
    "very rare": BandProblem(
        "exp(7 + 0.4 * e1 + 0.2 * e2) - exp(0.6 * a1 + 0.8 * a2)",
        2,
        2,
        lambda e1, e2: ndtr(-(7 + 0.4 * e1 + 0.2 * e2)),
    ),
    "nearly certain": BandProblem(
        "min(-1 + e1 - a1, e2 - a2)",
        2,
        2,
        lambda e1, e2: _either(ndtr(1 - e1), ndtr(-e2)),
    ),
    "mostly epistemic": BandProblem(
        "1 + 0.5 * e1 + 0.1 * e2^2 - 0.12 * a1 - 0.16 * a2",
        2,
        2,
        lambda e1, e2: ndtr(-(1 + 0.5 * e1 + 0.1 * e2**2) / 0.2),
    ),
    "barely epistemic": BandProblem(
        "4 + 0.002 * e1 - a1 - 0.05 * a2^2",
        1,
        2,
        lambda e: _mean_over(lambda a: ndtr(-(4 + 0.002 * e - 0.05 * a**2))),
    ),
    "no scatter": BandProblem(
        "1.2 - e1 - 0.2 * e2^2", 2, 0, lambda e1, e2: 1.0 * (1.2 - e1 - 0.2 * e2**2 <= 0)
    ),
    "step": BandProblem(
        "(5 if e1 + 0.3 * e2^2 < 1.2 else 3) - a1",
        2,
        1,
        lambda e1, e2: ndtr(-np.where(e1 + 0.3 * e2**2 < 1.2, 5, 3)),
    ),
    "rare other way": BandProblem(
        "min(4 + 0.3 * e1, 12 + 3.5 * e2) - a1",
        2,
        1,
        lambda e1, e2: ndtr(-np.minimum(4 + 0.3 * e1, 12 + 3.5 * e2)),
    ),
    "correlated": BandProblem(
        "4 + 0.3 * e1 - a1",
        1,
        1,
        lambda e: ndtr(-(4 + 0.3 * e - 0.6 * e) / 0.8),
        extra={"correlations": [{"between": ["e1", "a1"], "rho": 0.6}]},
    ),
    "survival": BandProblem(
        "1.5 - 0.5 * t + e1 + 0.3 * e2^2 - 0.3 * a1 - 0.4 * a2",
        2,
        2,
        lambda e1, e2: 1 - ndtr(1 + 2 * e1 + 0.6 * e2**2) / ndtr(2 + 2 * e1 + 0.6 * e2**2),
        lambda e1, e2: ndtr(2 + 2 * e1 + 0.6 * e2**2),
    ),
    "mild survival": BandProblem(
        "4.2 - 0.1 * t + 0.6 * e1 - 0.6 * a1 - 0.8 * a2",
        1,
        2,
        lambda e: _late(4.1 + 0.6 * e, 4 + 0.6 * e),
        lambda e: ndtr(4.1 + 0.6 * e),
    ),
    "sphere": BandProblem(
        "25 * exp(0.15 * e1) - a1^2 - a2^2", 1, 2, lambda e: np.exp(-12.5 * np.exp(0.15 * e))
    ),
}
