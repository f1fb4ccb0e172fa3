"""Limit states that defeat one method or another, each with a probability found without cfcli."""

import json
import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import integrate, stats
from scipy.stats import norm

from support.helpers import ROOT

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
sf, cdf = norm.sf, norm.cdf


@dataclass
class Problem:
    g: str
    variables: object  # a count of standard normals, or distributions by name
    pf: float

    @property
    def case(self):
        variables = self.variables
        if isinstance(variables, int):
            variables = each(NORMAL, variables)
        return {
            "format": 1,
            "model": "expression",
            "variables": variables,
            "outputs": {"g": self.g},
            "limit_states": {"failure": {"output": "g", "below": 0}},
        }


def each(law, n):
    return {f"x{i}": law for i in range(1, n + 1)}


def terms(pattern, last, first=1, join=" + "):
    return join.join(pattern.format(f"x{i}") for i in range(first, last + 1))


def expect(law, function, low, high):
    edges = np.linspace(low, high, 81)
    return sum(
        integrate.quad(lambda x: law.pdf(x) * function(x), a, b, epsabs=0, epsrel=1e-9)[0]
        for a, b in pairwise(edges)
    )


def either(*chances):
    return -math.expm1(sum(math.log1p(-p) for p in chances))


def product_tail(limit):
    """P[x1 x2 > limit]."""
    return 2 * expect(norm, lambda x: sf(limit / x), 1e-3, 12)


def _mean(first, last):
    return f"({terms('{}', last, first)}) / sqrt({last - first + 1})"


HARD = {
    # Several distant failure regions
    "two sides": Problem("min(4 - x1, 4.1 + x1 + 0*x2)", 2, sf(4) + sf(4.1)),
    "four lobes": Problem("12.5 - abs(x1*x2)", 2, 2 * product_tail(12.5)),
    "saddle at the origin": Problem("3 - x1*x2", 2, product_tail(3)),
    "misleading slope": Problem(
        "min(0.85 - 0.1*x1 if x1 <= 3.5 else 4 - x1, 2.3 - x2 if x2 <= 2 else 0.5 - 0.1*x2)",
        2,
        either(sf(4), sf(5)),
    ),
    "unequal scales, 30 variables": Problem(
        f"min(1e-3 * (5 - {_mean(1, 15)}), 1e3 * (4.6 + {_mean(16, 30)}))",
        30,
        either(sf(5), sf(4.6)),
    ),
    "smooth pair, 40 variables": Problem(
        f"(4.5 - {_mean(1, 40)}) * (4.7 + {_mean(1, 40)})", 40, sf(4.5) + sf(4.7)
    ),
    "hidden by a gentle slope, 12 variables": Problem(
        f"(5 - {_mean(1, 6)}) * (1 - exp(20 * ({_mean(7, 12)} - 4.2)))",
        12,
        sf(5) * cdf(4.2) + cdf(5) * sf(4.2),
    ),
    "series of 50": Problem(
        f"4.5 - max({terms('{}', 50, join=', ')})", 50, either(*[sf(4.5)] * 50)
    ),
    "island": Problem(
        "min(5 - x1, (x1 + 1)**2 + (x2 - 2)**2 - 0.0004)", 2, sf(5) + stats.ncx2.cdf(4e-4, 2, 5)
    ),
    "spike": Problem(
        "1 - exp(x1 - 5) - 2 * exp(-1e6 * (x2 - 1.5)**2)",
        2,
        expect(
            norm,
            lambda x: sf(5 + math.log(max(1 - 2 * math.exp(-1e6 * (x - 1.5) ** 2), 1e-300))),
            1.49,
            1.51,
        )
        + sf(5) * (1 - sf(1.49) + sf(1.51)),
    ),
    "waves": Problem(
        "4 + sin(6*x1) - x2", 2, expect(norm, lambda x: sf(4 + math.sin(6 * x)), -9, 9)
    ),
    # Kinks, jumps and flat regions
    "parallel of 5": Problem(f"1.5 - min({terms('{}', 5, join=', ')})", 5, sf(1.5) ** 5),
    "parallel of 10": Problem(f"1 - min({terms('{}', 10, join=', ')})", 10, sf(1) ** 10),
    "wedge": Problem("3 + 10*abs(x1) - x2", 2, 2 * expect(norm, lambda x: sf(3 + 10 * x), 0, 1)),
    "indicator": Problem(f"1 if {_mean(1, 20)} < 5 else -1", 20, sf(5)),
    "jump inside a product": Problem(
        "4 - x1 * (3 if x2 > 3 else 1)", 2, sf(4) * cdf(3) + sf(4 / 3) * sf(3)
    ),
    "plateau": Problem(f"1 - max({_mean(1, 10)} - 4, 0) * exp(0 * x1)", 10, sf(5)),
    "plateau under a power": Problem(f"1 - max({_mean(1, 10)} - 4, 0)**2", 10, sf(5)),
    "zero is failure": Problem("max(3 - x1, 0)", 1, sf(3)),
    "thin slab, 10 variables": Problem(
        f"abs({_mean(1, 10)} - 3) - 0.005", 10, sf(2.995) - sf(3.005)
    ),
    # An origin that has failed
    "likely": Problem("x1 + x2 - 0.3582869", 2, cdf(0.3582869 / math.sqrt(2))),
    "small ball": Problem("x1**2 + x2**2 + x3**2 - 0.01", 3, stats.chi2.cdf(0.01, 3)),
    "small ball, 30 variables": Problem(f"{terms('{}**2', 30)} - 6", 30, stats.chi2.cdf(6, 30)),
    "paraboloid, 100 variables": Problem(
        f"0.1 * ({terms('{}**2', 100, 2)}) - 4.5 - x1",
        100,
        expect(stats.chi2(99), lambda s: sf(0.1 * s - 4.5), 5, 250),
    ),
    # Rare, and wide
    "plane at 1e-9, 100 variables": Problem(f"6 - {_mean(1, 100)}", 100, sf(6)),
    "sphere, 5 variables": Problem(f"45 - ({terms('{}**2', 5)})", 5, stats.chi2.sf(45, 5)),
    "sphere, 100 variables": Problem(
        f"200 - ({terms('{}**2', 100)})", 100, stats.chi2.sf(200, 100)
    ),
    "sum of 100 exponentials": Problem(
        f"165 - ({terms('{}', 100)})",
        each({"distribution": "exponential", "mean": 1}, 100),
        stats.gamma.sf(165, 100),
    ),
    "corner of 8 uniforms": Problem(
        f"{terms('{}', 8)} - 0.5",
        each({"distribution": "uniform", "lower": 0, "upper": 1}, 8),
        0.5**8 / math.factorial(8),
    ),
}

PUBLIC = {
    entry["name"]: Problem(entry["g"], entry["variables"], entry["pf"])
    for entry in json.loads((ROOT / "tests" / "reliability_problems.json").read_text())["problems"]
}
