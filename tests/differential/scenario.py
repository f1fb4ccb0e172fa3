"""Draw a whole case from a seed: a model, units, limit states, ages, survival and a method."""

from dataclasses import dataclass

import numpy as np

from differential.samples import Samples
from differential.subjects import SUBJECTS
from differential.subjects.base import Limit, Subject
from differential.subjects.damage import CreepDamage, NoisyCreepDamage
from differential.units import Units

# Each method, with options that keep it short.
METHODS = {
    "auto": {},
    "monte_carlo": {"samples": 40_000},
    "integration": {"tolerance": 0.005},
    "form": {},
    "importance_sampling": {},
    "sorm": {},
    "subset": {"samples": 2000},
    "fosm": {},
    "sde": {"samples": 20_000},
}
_FOR_COSTLY_MODELS = {
    "auto": {"tolerance": 0.03, "max_evaluations": 60_000},
    "monte_carlo": {"samples": 20_000},
    "integration": {"tolerance": 0.03, "max_evaluations": 60_000},
    "importance_sampling": {"samples": 8000},
}
_UNSEEDED = ("form", "sorm", "fosm")


@dataclass(frozen=True)
class Outcome:
    """What the brute force knows of one limit state."""

    ages: np.ndarray  # at which each sample reaches it
    has_age: bool = True
    looks_ahead: bool = False

    @property
    def has_own_survival(self):
        return self.has_age and not self.looks_ahead


@dataclass(frozen=True)
class Scenario:
    seed: int
    subject: Subject
    units: Units
    correlation: tuple[str, str, float] | None
    limits: dict[str, Limit]
    systems: dict[str, dict[str, list[str]]]
    outcomes: dict[str, Outcome]
    ages: list[float]
    survived: float | None
    options: dict  # of the analysis, besides `survived`

    def case(self):
        subject, units = self.subject, self.units
        analysis = dict(self.options)
        if self.survived is not None:
            analysis["survived"] = units.write(self.survived, subject.age_kind)
        limits = {name: limit.written(units) for name, limit in self.limits.items()}
        case = {
            "format": 1,
            "model": subject.model,
            "variables": {name: law.written(units) for name, law in subject.variables.items()},
            **subject.sections(units),
            "limit_states": limits | self.systems,
            "at": [units.write(age, subject.age_kind) for age in self.ages],
            "analyses": {
                "typical": {"method": "deterministic", "inputs": "median"},
                "chance": analysis,
            },
        }
        if self.correlation:
            *names, rho = self.correlation
            case["correlations"] = [{"between": names, "rho": rho, "space": "normal"}]
        return case


def draw_scenario(seed):
    """Any 72 seeds in a row pair every model with every method; `sde` only with noise."""
    rng = np.random.default_rng(seed)
    kind, method = SUBJECTS[seed % len(SUBJECTS)], list(METHODS)[seed % len(METHODS)]
    if method == "sde" or (kind is CreepDamage and rng.random() < 0.15):
        kind, method = (NoisyCreepDamage, method) if kind is CreepDamage else (kind, "auto")
    subject, correlation = kind(rng), None
    if len(subject.variables) > 1 and not subject.locations and rng.random() < 0.3:
        first, second = rng.choice(list(subject.variables), 2, replace=False).tolist()
        correlation = first, second, rng.uniform(-0.6, 0.6)
    reached = subject.ages_reached(Samples(subject.variables, correlation, rng))
    limits = dict(subject.limits)
    outcomes = {
        name: Outcome(ages, name not in limits or limits[name].has_age)
        for name, ages in reached.items()
    }
    lives = next(iter(reached.values()))

    def age_at(low, high):
        """An age by which a random share has failed, moved off any age at which many do."""
        age = np.quantile(lives, rng.uniform(low, high), method="lower") * rng.uniform(1.002, 1.01)
        return float(np.clip(age, 0.05 * subject.typical_life, (0.7 + high / 3) * subject.horizon))

    survived = age_at(0.03, 0.3) if rng.random() < 0.65 else None
    ages = sorted({age_at(0.01, 0.4), age_at(0.4, 0.8)})
    if subject.has_life:
        side, age = str(rng.choice(["below", "below", "above"])), age_at(0.2, 0.7)
        limits["life_limit"] = Limit("life", side, age, subject.age_kind, has_age=False)
        is_reached = lives <= age if side == "below" else lives >= age
        outcomes["life_limit"] = Outcome(np.where(is_reached, 0.0, np.inf), False, True)
    systems = _draw_system(rng, subject, outcomes) if len(outcomes) > 1 else {}
    options = _draw_options(rng, method, subject, outcomes, seed)
    units = Units.draw(rng)
    return Scenario(
        seed, subject, units, correlation, limits, systems, outcomes, ages, survived, options
    )


def _draw_system(rng, subject, outcomes):
    """Join two limit states, and add the outcome of their system to the others."""
    names = rng.choice(list(outcomes), 2, replace=False).tolist()
    gate = "any" if subject.under_events & set(names) else str(rng.choice(["any", "all"]))
    first, second = (outcomes[name] for name in names)
    outcomes["system"] = Outcome(
        (np.minimum if gate == "any" else np.maximum)(first.ages, second.ages),
        first.has_age or second.has_age,
        first.looks_ahead or second.looks_ahead,
    )
    return {"system": {gate: names}}


def _draw_options(rng, method, subject, outcomes, seed):
    options = {"method": method, **METHODS[method]}
    if method not in _UNSEEDED:
        options["seed"] = seed
    if subject.is_costly:
        options |= _FOR_COSTLY_MODELS.get(method, {})
    if subject.locations and rng.random() < 0.5:  # the locations are then solved together
        solved = ["failure", *(name for name, *_ in subject.locations)]
        if method in ("auto", "integration", "importance_sampling", "monte_carlo"):
            return options | {"limit_states": solved}
    if subject.is_costly and subject.loading.has_record and method != "monte_carlo":
        # Each sample then goes through dozens of stages, which leaves time for one limit state.
        return options | {"limit_states": [str(rng.choice(["failure", "worn"]))]}
    chosen = rng.choice(list(outcomes), min(len(outcomes), 2), replace=False).tolist()
    options["limit_states"] = chosen
    if not any(outcomes[name].has_age for name in chosen):
        chosen.append(next(iter(outcomes)))
    if rng.random() < 0.35:
        options["life_at"] = [round(rng.uniform(0.05, 0.4), 3)]
        if subject.is_costly:  # a search for a life solves some twenty probabilities
            options["limit_states"] = ["failure"]
    if rng.random() < 0.2:
        options["hazard"] = True
    return options
