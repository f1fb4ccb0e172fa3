"""Independent answers for inspected parts: a linear Gaussian wall, and a crack in closed form."""

from dataclasses import dataclass

import numpy as np
from scipy import integrate, optimize, stats

from support.helpers import shipped


def wall_posterior(ages, readings, error, bias_std=0.0):
    """The mean and the covariance of (new wall, rate) in thinning_surveys, by least squares."""
    ages, mean, prior = np.asarray(ages, float), np.array([10.0, 0.12]), np.diag([0.3, 0.04]) ** 2
    design = np.column_stack([np.ones_like(ages), -ages])
    noise = error**2 * np.eye(ages.size) + bias_std**2
    gain = prior @ design.T @ np.linalg.inv(design @ prior @ design.T + noise)
    return mean + gain @ (readings - design @ mean), prior - gain @ design @ prior


def wall_pf(posterior, age, since, limit=5.0):
    """The rate is surely positive in these posteriors, so failure comes once and stays."""
    mean, covariance = posterior

    def below(t):
        line = np.array([1.0, -t])
        return stats.norm.cdf((limit - line @ mean) / np.sqrt(line @ covariance @ line))

    return (below(age) - below(since)) / (1 - below(since))


def wall_life(posterior, target, since):
    return optimize.brentq(lambda t: wall_pf(posterior, t, since) - target, since, 200)


def surveys(count, error, seed=0):
    """Synthetic readings of a wall of 10.1 mm that loses 0.15 mm in a year, up to 15 years."""
    ages = np.linspace(15 / count, 15, count).round(4)
    return ages, (10.1 - 0.15 * ages + np.random.default_rng(seed).normal(0, error, count)).round(5)


def surveyed_wall(ages, readings, error, **changes):
    entries = [
        {"at": f"{t} yr", "output": "wall", "measured": f"{m} mm", "error": {"std": f"{error} mm"}}
        for t, m in zip(np.asarray(ages).tolist(), np.asarray(readings).tolist(), strict=True)
    ]
    return shipped("thinning_surveys", inspections=entries) | changes


def bent_wall(ages, readings, error, at):
    """The rate is a product, so precise readings leave a thin, bent ridge. The limit is random."""
    case = surveyed_wall(ages, readings, error, at=[f"{age} yr" for age in at])
    case["variables"] |= {
        "factor": {"distribution": "lognormal", "median": 1, "log_std": 0.3},
        "least": {"distribution": "normal", "mean": "5 mm", "std": "0.2 mm"},
    }
    case["outputs"] = {"wall": "new_wall - factor * rate * t"}
    case["limit_states"] = {"failure": {"output": "wall", "below": "least"}}
    return case


def bent_wall_pf(ages, readings, error, age):
    """Given the product, all else is Gaussian. So one integral over the product is left."""
    ages, z = np.asarray(ages), np.linspace(-8, 8, 4001)
    slope, spread = -np.polyfit(ages, readings, 1)[0], error / ages.std() / np.sqrt(ages.size)
    products, factors = slope + spread * np.linspace(-12, 12, 1201), np.exp(0.3 * z)
    prior = (stats.norm.pdf(products[:, None] / factors, 0.12, 0.04) / factors) @ stats.norm.pdf(z)
    walls = readings + products[:, None] * ages
    variance = 1 / (1 / 0.3**2 + ages.size / error**2)
    middle = variance * (10 / 0.3**2 + walls.sum(axis=1) / error**2)
    misfit = ((walls - middle[:, None]) ** 2).sum(axis=1) / error**2 + (middle - 10) ** 2 / 0.3**2
    weights = prior * np.exp(-(misfit - misfit.min()) / 2)

    def below(t):
        chances = stats.norm.cdf((5 - middle + products * t) / np.sqrt(variance + 0.2**2))
        return weights @ chances / weights.sum()

    return (below(age) - below(ages[-1])) / (1 - below(ages[-1]))


def pod(depth, a50=2.0, a90=4.0):
    return 1 / (1 + (a50 / depth) ** (np.log(9) / np.log(a90 / a50)))


def removal(depth):
    return pod(depth) * stats.norm.sf(3.0, depth, 0.7)


@dataclass(frozen=True)
class ParisCrack:
    """The crack of inspected_crack, whose depth^(−1/2) falls at a constant, lognormal rate.

    Its integrals go over the initial depth and the life, so that every limit of age is a bound.
    """

    seen: object = None  # the likelihood, as a function of the depth at an age in years
    since: float = 0.0

    def mean(self, of=lambda depth, life: 1.0, after=0.0, by=np.inf):
        low, high = np.log(max(after, self.since, 1e-3)), np.log(min(by, 1e6))
        z, x = np.linspace(-7, 5.99, 700)[:, None], np.polynomial.legendre.leggauss(300)
        log_life = (high + low) / 2 + (high - low) / 2 * x[0]
        start, life = np.exp(-0.25 * z), np.exp(log_life)
        rate = (start - 20**-0.5) / life
        median = 5e-9 * (1.12 * 60 * np.sqrt(np.pi / 1000)) ** 3 * 1e5 / 2
        density = stats.norm.pdf(z) * stats.norm.pdf(np.log(rate / median), 0, 0.5)

        def depth(age):
            return np.maximum(start - rate * age, 20**-0.5) ** -2

        values = density * of(depth, life) * (self.seen(depth) if self.seen else 1.0)
        return integrate.simpson(values @ x[1], x=z[:, 0]) * (high - low) / 2

    def given(self, of=lambda depth, life: 1.0, after=0.0, by=np.inf):
        return self.mean(of, after, by) / self.mean()

    def in_service(self, dates, after, by=np.inf, then=lambda depth, life: 1.0, remove=removal):
        def kept(depth, life):
            return np.prod([1 - remove(depth(t)) for t in dates], axis=0) * then(depth, life)

        return self.given(kept, after, by)

    def maintained(self, dates, age, *, replaces, remove=removal):
        """The probability of failure by an age, and the expected removals before it."""
        dates, totals = [t for t in dates if t < age], np.zeros(2)
        for j, (start, stop) in enumerate(zip([0, *dates], [*dates, age], strict=True)):
            totals[0] += self.in_service(dates[:j], start, stop, remove=remove)
        for j, t in enumerate(dates):
            found = self.in_service(
                dates[:j], t, then=lambda depth, life, t=t: remove(depth(t)), remove=remove
            )
            totals[1] += found
            if replaces:
                later = [date - t for date in dates[j + 1 :]]
                totals += found * NEW_CRACK.maintained(later, age - t, replaces=True, remove=remove)
        return totals

    def plan(self, target, until):
        dates = []
        while True:
            last = ([self.since, *dates])[-1]

            def risk(age, last=last):
                return self.in_service(dates, last, age) / self.in_service(dates, last) - target

            if risk(until) < 0:
                return dates
            dates.append(optimize.brentq(risk, last + 0.01, until, xtol=1e-7))


NEW_CRACK = ParisCrack()
MISSED_CRACK = ParisCrack(lambda depth: 1 - pod(depth(8)), 8)
MEASURED_CRACK = ParisCrack(
    lambda depth: (
        (1 - pod(depth(8)))
        * pod(depth(12))
        * stats.norm.pdf(3.5, depth(12), 0.7)
        * stats.norm.pdf(4.4, depth(14), 0.7)
    ),
    14,
)
