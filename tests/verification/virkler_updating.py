"""Predict the life of each of Virkler's specimens from its early readings, and from the others.

Each model is written twice: as a case for cfcli, and in NumPy for an independent answer.
"""

import tempfile
from dataclasses import dataclass
from functools import cache
from itertools import combinations
from pathlib import Path

import numpy as np
from scipy import optimize, stats

from support.helpers import DATA, analyse, lognormal

START, LAST_SEEN, FINAL = 9.0, 20.0, 49.8  # half-lengths [mm]
BEYOND = 60.0  # A crack that has failed stops here, so that its formula stays finite.
EDGES = np.array([START, 11, 13, 17, LAST_SEEN, 26, 33, 39, FINAL])
QUANTILES = [0.05, 0.5, 0.95]
SAMPLES = 40_000


@cache
def measurements():
    """The half-lengths, and the cycles to each of them with one row for each specimen."""
    table = np.loadtxt(DATA / "virkler_crack_growth.csv", delimiter=",", skiprows=1)
    specimens, lengths, cycles = table.T.reshape(3, 68, -1)
    assert (specimens == specimens[:, :1]).all()
    assert (lengths == lengths[0]).all()
    return lengths[0], cycles


def cycles_to(wanted):
    lengths, cycles = measurements()
    return cycles[:, np.isin(lengths, wanted)]


def early_lengths():
    lengths, _ = measurements()
    return lengths[(lengths > START) & (lengths <= LAST_SEEN)]


class RateByRange:
    """Paris growth with m = 3 and its own rate in each range. x is the cycles in each range."""

    names = tuple(f"n{index}" for index in range(EDGES.size - 1))
    drops = -np.diff(EDGES**-0.5)

    def fits(self):
        return np.diff(cycles_to(EDGES))

    def formula(self):
        terms = []
        for index, (name, drop) in enumerate(zip(self.names, self.drops, strict=True)):
            share = f"max(({' - '.join(['t', *self.names[:index]])}) / {name}, 0)"
            terms.append(f"{drop} * " + (share if name == self.names[-1] else f"min({share}, 1)"))
        return f"1 mm * max({START**-0.5} - {' - '.join(terms)}, {BEYOND**-0.5})^(-2)"

    def length(self, x, ages):
        """At ages before the end of the life; x has a row for each sample."""
        root, begun = START**-0.5, 0.0
        for cycles, drop in zip(x.T[:, :, None], self.drops, strict=True):
            root, begun = root - drop * np.clip((ages - begun) / cycles, 0, 1), begun + cycles
        return root**-2

    def life(self, x):
        return x.sum(axis=1)


class OneParisLaw:
    """Paris growth with random C and m, written by x: the life, and p = m / 2 − 1."""

    names = ("n", "p")

    def fits(self):
        lengths, cycles = measurements()

        def curve(length, life, p):
            return life * (START**-p - length**-p) / (START**-p - FINAL**-p)

        return np.array([optimize.curve_fit(curve, lengths, n, [n[-1], 0.5])[0] for n in cycles])

    def formula(self):
        line = f"{START}^(-p) - ({START}^(-p) - {FINAL}^(-p)) * t / n"
        return f"1 mm * max({line}, {BEYOND}^(-p))^(-1 / p)"

    def length(self, x, ages):
        life, p = x.T[:, :, None]
        return (START**-p - (START**-p - FINAL**-p) * np.minimum(ages / life, 1)) ** (-1 / p)

    def life(self, x):
        return x[:, 0]


def residuals(model):
    """Of each specimen's early readings about its own fitted curve [mm]."""
    return early_lengths() - model.length(model.fits(), cycles_to(early_lengths()))


def roughness():
    """Of each early reading about the line through its neighbours, scaled to one reading [mm].

    It includes the scatter of growth over 0.4 mm, so it overstates the error of the reading itself.
    """
    lengths, ages = early_lengths(), cycles_to(early_lengths())
    share = (ages[:, 1:-1] - ages[:, :-2]) / (ages[:, 2:] - ages[:, :-2])
    between = (1 - share) * lengths[:-2] + share * lengths[2:]
    return (lengths[1:-1] - between) / np.sqrt(1 + share**2 + (1 - share) ** 2)


@dataclass(frozen=True)
class Prediction:
    """One specimen's readings, with a lognormal prior and an error that the others gave."""

    model: RateByRange | OneParisLaw
    log_mean: np.ndarray
    log_covariance: np.ndarray
    error: float
    ages: np.ndarray
    lengths: np.ndarray

    def case(self, readings: Path):
        names, stds = self.model.names, np.sqrt(np.diag(self.log_covariance))
        rho = self.log_covariance / np.outer(stds, stds)
        columns = {"at": {"column": "cycles"}, "measured": {"column": "length", "unit": "mm"}}
        technique = {"output": "half_length", "error": {"std": f"{self.error} mm"}}
        return {
            "format": 1,
            "model": "expression",
            "variables": dict(zip(names, map(lognormal, self.log_mean, stds), strict=True)),
            "correlations": [
                {"between": [names[i], names[j]], "rho": float(rho[i, j]), "space": "normal"}
                for i, j in combinations(range(len(names)), 2)
            ],
            "outputs": {"half_length": self.model.formula()},
            "limit_states": {"failure": {"output": "half_length", "above": f"{FINAL} mm"}},
            "at": [300_000],
            "inspections": [{"file": str(readings), "columns": columns} | technique],
        }

    def by_cfcli(self):
        """The rows of the table `life`."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "readings.csv"
            table = np.column_stack([self.ages, self.lengths])
            np.savetxt(path, table, "%g", ",", header="cycles,length", comments="")
            found = analyse(self.case(path), "auto", seed=1, tolerance=0.05, life_at=QUANTILES)
        return found["tables"]["life"]

    def inputs(self, u):
        return np.exp(self.log_mean + u @ np.linalg.cholesky(self.log_covariance).T)

    def prior_lives(self):
        u = np.random.default_rng(1).standard_normal((SAMPLES, self.log_mean.size))
        return np.quantile(self.model.life(self.inputs(u)), QUANTILES)

    def by_numpy(self):
        """The quantiles of life, by importance sampling from Student's t about the mode."""

        def misfits(u):
            predicted = self.model.length(self.inputs(u), self.ages)
            return np.hstack([u, (predicted - self.lengths) / self.error])

        mode = optimize.least_squares(lambda u: misfits(u[None])[0], np.zeros(self.log_mean.size))
        proposal = stats.multivariate_t(mode.x, np.linalg.inv(mode.jac.T @ mode.jac), df=8, seed=1)
        u = proposal.rvs(SAMPLES)
        log_weights = -np.square(misfits(u)).sum(axis=1) / 2 - proposal.logpdf(u)
        lives = self.model.life(self.inputs(u))
        weights = np.exp(log_weights - log_weights.max()) * (lives > self.ages[-1])
        assert weights.sum() ** 2 / np.square(weights).sum() > SAMPLES / 10
        return np.quantile(lives, QUANTILES, weights=weights, method="inverted_cdf")


def leave_one_out(model, lengths, misfits):
    """A prediction for each specimen. Its error is the root mean square of the others' misfits."""
    logs = np.log(model.fits())
    for index, ages in enumerate(cycles_to(lengths)):
        others = np.delete(logs, index, axis=0)
        error = float(np.sqrt(np.square(np.delete(misfits, index, axis=0)).mean()))
        yield Prediction(model, others.mean(axis=0), np.cov(others.T), error, ages, lengths)


def lives_from_age_alone():
    """The quantiles of life from the age at 20 mm, and a lognormal for what the others had left."""
    ages, lives = cycles_to([LAST_SEEN, FINAL]).T
    others = [np.delete(np.log(lives - ages), index) for index in range(ages.size)]
    left = [stats.norm.ppf(QUANTILES, each.mean(), each.std(ddof=1)) for each in others]
    return ages[:, None] + np.exp(left)


@cache
def variants():
    ranges, paris, ends = RateByRange(), OneParisLaw(), EDGES[1:5]
    return {
        "Eight rates, 4 readings": list(leave_one_out(ranges, ends, roughness())),
        "Eight rates, 55 readings": list(leave_one_out(ranges, early_lengths(), residuals(ranges))),
        "One law, 55 readings": list(leave_one_out(paris, early_lengths(), residuals(paris))),
    }
