"""Random inputs, and the samples of them that the brute force follows."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

# Independent scramblings of Sobol points. Their scatter gives the error of the brute force.
REPLICATES, POINTS = 16, 2048
_MOST_NORMALS = 36


@dataclass(frozen=True)
class Lognormal:
    median: float
    log_std: float
    kind: str | None = None

    def written(self, units):
        median = units.write(self.median, self.kind)
        return {"distribution": "lognormal", "median": median, "log_std": float(self.log_std)}

    def at(self, normal):
        return self.median * np.exp(self.log_std * normal)


class Samples(dict):
    """The values of each variable by name. Without a generator there is one sample, the median."""

    def __init__(self, variables, correlation=None, rng=None):
        self.rng, self._variables = rng, variables
        self._unused = iter(np.zeros((_MOST_NORMALS, 1)) if rng is None else _sobol_normals(rng))
        self._normals = {name: self.fresh_normal() for name in variables}
        if correlation:
            first, second, rho = correlation
            own = np.sqrt(1 - rho**2) * self._normals[second]
            self._normals[second] = rho * self._normals[first] + own
        super().__init__({name: law.at(self._normals[name]) for name, law in variables.items()})
        self.size = 1 if rng is None else REPLICATES * POINTS

    def fresh_normal(self):
        return next(self._unused)

    def copy_of(self, name, correlation):
        """A variable drawn again, with this correlation between the normals of any two copies."""
        own = np.sqrt(1 - correlation) * self.fresh_normal()
        return self._variables[name].at(np.sqrt(correlation) * self._normals[name] + own)


def _sobol_normals(rng):
    points = [qmc.Sobol(_MOST_NORMALS, seed=rng).random(POINTS) for _ in range(REPLICATES)]
    return ndtri(np.clip(np.vstack(points).T, 1e-12, 1 - 1e-12))
