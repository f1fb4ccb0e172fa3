"""Bhattacharya and Ellingwood (1998), chapters 4 and 5."""

import math

import numpy as np

from support.damage_cases import (
    PLASTIC,
    a106,
    creep,
    fatigue,
    noisy_316,
    noisy_a36,
    stresses,
    with_material,
)
from support.helpers import analyse, close, column, normal, outputs, probabilities, shipped
from verification.comparison import (
    DIGIT,
    Row,
    Source,
    by_column,
    ok,
    published,
    recomputed,
    relative,
    stated,
    within,
)

SOURCE = Source(
    "Damage mechanics",
    "B. Bhattacharya and B. Ellingwood, *A Damage Mechanics Based Approach to Structural "
    "Deterioration and Reliability*, NUREG/CR-6546 (1998), chapters 4 and 5.",
)
KSI = 6.894757293168


def life_statistics(result):
    return next(row for row in result["tables"]["statistics"] if row["output"] == "life")


def scatter(result):
    life = life_statistics(result)
    return life["std"] / life["mean"]


@SOURCE.table("Table 4.2: critical ductile damage")
def critical_damage():
    for library, threshold, strain, printed, figure in [
        ("sae_1035", 0, 0.56, "0.26", "0.2608"),
        ("al_2024_t3", 0.02, 0.25, "0.25", "0.2451"),
        ("al_2024_t3", 0, 0.32, "(0.29)", "0.3135"),
        ("al_2024_t3", 0.0084, 0.25, "0.25", "0.2513"),
        ("aisi_4130", 0.02, 0.37, "0.22", "0.2155"),
        ("inco_718", 0.02, 0.29, "0.26", "0.2654"),
    ]:
        material = {"library": library, "threshold_strain": threshold, "equation": "4.34"}
        material["critical_damage"] = {"type": "at_fracture", "strain": strain}
        found = outputs({"format": 1, "model": "ductile_damage", "material": material})
        assert found["life", None] == close(strain, 1e-7)
        references = published(printed, within(0.006)), recomputed(figure, DIGIT)
        label = f"`{library}`, strain from {threshold} to {strain}"
        yield Row(label, found["critical_damage", None], *references)


@SOURCE.table(
    "Tables 4.5 and 4.6: failure stress of A36 in ksi",
    ["1e3 h, D = 0.2", "1e4 h", "1e5 h", "1e3 h, D = 1", "1e4 h", "1e5 h"],
)
def failure_stresses():
    """D is the critical damage."""
    for library, fahrenheit, printed, figures in [
        ("fields", 800, "35.4 34.7 33.5 41.2 39.1 36.8", "35.40 34.73 33.50 41.21 39.12 36.77"),
        ("fields", 900, "16.6 14.1 12.0 17.1 14.5 12.3", "16.63 14.13 11.98 17.12 14.54 12.33"),
        ("fields", 1000, "13.1 10.5 8.5 13.5 10.9 8.7", "13.07 10.52 8.47 13.49 10.86 8.74"),
        ("harmathy", 800, "(35.1) 28.6 20.6 37.4 30.4 21.7", "34.03 28.63 20.56 37.38 30.39 21.78"),
        ("harmathy", 900, "21.5 14.5 9.7 22.7 15.4 10.3", "21.54 14.61 9.76 22.78 15.48 10.34"),
        ("harmathy", 1000, "11.3 7.6 5.1 12.0 8.0 5.4", "11.36 7.59 5.06 12.03 8.04 5.37"),
    ]:
        ours, ages = [], [1e3, 1e4, 1e5]
        for critical in (0.2, 1):
            material = {"library": f"a36_{library}", "critical_damage": critical} | PLASTIC
            case = creep(material, "10 ksi", f"{fahrenheit} degF", at=[f"{t} h" for t in ages])
            found = outputs(case)
            ours += [found["failure_stress", age] / KSI for age in ages]
        tolerance = within(0.05 if library == "fields" else 0.12)
        references = published(printed, tolerance), recomputed(figures, DIGIT)
        yield Row(f"{library.title()}, {fahrenheit} °F", ours, *references)


STRESSES = [f"{stress} MPa" for stress in (199, 218, 239, 262, 288, 315)]


@SOURCE.table("Table 4.7: creep life of type 316 in hours", STRESSES)
def creep_lives():
    for critical, printed, figures in [
        (0.2, "841 384 167 69 25 8", "839.78 383.04 166.85 68.13 24.07 7.28"),
        (1, "1032 477 211 89 34 12", "1031.87 476.33 211.88 89.88 34.35 12.34"),
    ]:
        material = {"library": "ss_316_1100f", "critical_damage": critical} | PLASTIC
        lives = [outputs(creep(material, stress))["life", None] for stress in STRESSES]
        references = published(printed, within(1.5)), recomputed(figures, DIGIT)
        yield Row(f"Critical damage {critical}", lives, *references)


AMPLITUDES = [0.002, 0.003, 0.004, 0.005, 0.006]


@SOURCE.table("Fatigue crack initiation")
def fatigue_lives():
    """The report gives these only as plots. Lives are in cycles."""
    lives = ["82690.6", "2074.01", "301.87", "105.98", "55.65"]
    for amplitude, life in zip(AMPLITUDES, lives, strict=True):
        found = outputs(a106(amplitude) | {"at": [50]})
        assert found["life", None] == math.ceil(float(life))
        unrounded = 50 * math.log(0.75) / math.log1p(-found["damage", 50])
        yield Row(f"A106-B, strain ±{amplitude}, unrounded", unrounded, recomputed(life, DIGIT))
    for label, block, life in [
        ("strain ±0.005", {"strain_range": 0.01}, "890"),
        ("strain ±0.01", {"strain_range": 0.02}, "141"),
        ("±600 MPa", stresses(600, -600), "894"),
        ("±700 MPa", stresses(700, -700), "185"),
        ("±900 MPa", stresses(900, -900), "23"),
        ("−400 to 800 MPa", stresses(800, -400), "376"),
    ]:
        found = outputs(fatigue("aisi_4340", 0.46, block))["life", None]
        yield Row(f"4340, {label}", found, recomputed(life, within(0)))
    high, low = stresses(780, -780, count=60), stresses(600, -600, count=60)
    for label, blocks, damage in [
        ("4340, damage of 60 cycles at ±780 MPa, then 60 at ±600", (high, low), "0.28487"),
        ("The same in reverse order", (low, high), "0.23712"),
    ]:
        found = outputs(fatigue("aisi_4340", 0.46, *blocks))["damage", None]
        yield Row(label, found, recomputed(damage, DIGIT))


def falls(case, **options):
    return ok(analyse(case, "form", **options)["tables"]["negative_increment"], "probability")


@SOURCE.table("Section 5.4.3: noisy ductile damage", slow=True)
def noisy_ductile():
    """`cases/ductile_damage.yaml`. For the failure strain, the critical damage is normal."""
    case = shipped("ductile_damage", at=[0.2])
    for label, method, options, figure, tolerance in [
        ("exceedance", "integration", {"criterion": "exceedance"}, "0.07665", DIGIT),
        ("first passage", "integration", {}, "0.08455", DIGIT),
        ("`sde`", "sde", {"samples": 100_000, "seed": 1}, "0.08455", within(0.0027)),
    ]:
        found = column(probabilities(case, method, **options), "pf")
        yield Row(f"`pf` at a strain of 0.2, {label}", found, recomputed(figure, tolerance))
    case["material"]["critical_damage"] = normal(0.23, 0.023)
    life = life_statistics(analyse(case, "integration", criterion="exceedance"))
    references = published("0.237", within(0.006)), recomputed("0.2325", DIGIT)
    yield Row("Failure strain, mean", life["mean"], *references)
    references = published("0.034", within(0.001)), recomputed("0.0337", DIGIT)
    yield Row("Failure strain, standard deviation", life["std"], *references)
    case = with_material("ductile_damage", noise={"intensity": "20 MPa", "interval": 0.1})
    references = stated("about 1e-10"), recomputed("9.2e-11", relative(0.02))
    yield Row("Chance of a fall over a strain of 0.1", falls(case, at=[0.1]), *references)


@SOURCE.table("Section 5.5.2: scatter of creep life", slow=True)
def creep_scatter():
    """Type 316 at 199 MPa, by exceedance as in the report. The first three scatters add up, and
    give the life's coefficient of variation in per cent."""
    material = {"library": "ss_316_1100f", "critical_damage": 0.2} | PLASTIC
    found = outputs(creep(material, "199 MPa"))["initial_damage", None]
    references = published("0.010787", relative(0.003)), recomputed("0.010813", DIGIT)
    initial = {"distribution": "normal", "mean": 0.010813, "cov": 0.1}
    law = shipped("creep_damage")["material"]["creep_strain"]
    rate = law | {"A": {"distribution": "lognormal", "mean": 2.32e-20, "cov": 0.2}}
    every = {"creep_strain": rate | {"m": normal(6.92, 0.0692)}}
    every["critical_damage"] = normal(0.2, 0.02)
    for label, changes, printed, figure, tolerance in [
        ("Noise, and 10% in the initial damage", {}, "5.3", "5.31", 0.1),
        ("20% in A", {"creep_strain": rate}, "20.3", "20.64", 0.5),
        ("10% in the critical damage, 1% in m", every, "43.3", "44.66", 1.5),
    ]:
        case = noisy_316(initial_damage=initial, **changes)
        cov = 100 * scatter(analyse(case, "integration", criterion="exceedance", tolerance=0.01))
        yield Row(
            label, cov, published(printed, within(tolerance)), recomputed(figure, relative(0.002))
        )
    yield Row("Mean initial damage", found, *references)
    for size, words, figure in [(10, "up to 4e-5", "1.61e-5"), (20, "up to 2%", "0.0188")]:
        label = f"A36, noise {size} ksi√h: chance of a fall in 12 h"
        yield Row(label, falls(noisy_a36(size)), stated(words), recomputed(figure, relative(0.005)))


NOISY = {
    "316, 840 h": (noisy_316, "10 h"),
    "A36, 10 ksi√h, 996 h": (lambda *calculus: noisy_a36(10, *calculus), "12 h"),
    "A36, 20 ksi√h, 996 h": (lambda *calculus: noisy_a36(20, *calculus), "12 h"),
}


@SOURCE.table("Noisy creep in closed form", NOISY, slow=True)
def closed_forms():
    """Exceedance, the report's equation 5.99, must be marked `warning`."""
    for criterion, status, means, chances in [
        ("first_passage", "ok", "839.78 997.62 997.62", "0.51234 0.48072 0.49824"),
        ("exceedance", "warning", "840.92 997.97 999.01", "0.50197 0.47547 0.48773"),
    ]:
        found = [analyse(case(), "integration", criterion=criterion) for case, _ in NOISY.values()]
        assert set(column(found, "status")) == {status}
        lives = [life_statistics(result)["mean"] for result in found]
        yield Row(f"`{criterion}`, mean life in h", lives, recomputed(means, DIGIT))
        pf = [result["tables"]["probability"][0]["pf"] for result in found]
        yield Row(f"`{criterion}`, `pf`", pf, recomputed(chances, DIGIT))


@SOURCE.table("Noisy creep by simulation", NOISY, slow=True)
def simulations():
    """`sde` with 60 000 paths, against 400 000. The step is the report's, 10 h for 316 and 12 h for
    A36, except for Itô. The three biased schemes must be marked `warning`."""
    error, words = 3 * math.sqrt(1 / 60_000 + 1 / 400_000), "3 standard errors"
    for label, options, means, chances in [
        ("Default", {}, "839.7 997.6 997.5", "0.513 0.481 0.499"),
        ("No bridge", {"bridge": False}, "840.8 997.9 998.9", "0.503 0.476 0.489"),
        ("Euler", {"scheme": "euler"}, "848.0 1016.5 1017.0", "0.437 0.217 0.351"),
        (
            "Euler with bridge",
            {"scheme": "euler", "bridge": True},
            "846.9 1016.2 1015.9",
            "0.447 0.221 0.359",
        ),
        ("Itô", None, "841.45 998.75 1002.13", "0.4971 0.4636 0.4643"),
    ]:
        found = [
            analyse(case("ito"), "sde", samples=60_000, seed=1)
            if options is None
            else analyse(case(), "sde", samples=60_000, seed=1, step=step, **options)
            for case, step in NOISY.values()
        ]
        lives = [life_statistics(result) for result in found]
        rows = [result["tables"]["probability"][0] for result in found]
        assert set(column(rows, "status")) == {"warning" if options else "ok"}
        allowed = by_column([life["std"] * error + 0.05 for life in lives], words)
        yield Row(f"{label}, mean life in h", column(lives, "mean"), recomputed(means, allowed))
        allowed = by_column([0.5 * error + 5e-4] * 3, words)
        yield Row(f"{label}, `pf`", column(rows, "pf"), recomputed(chances, allowed))


@SOURCE.table("How far exceedance falls short, in per cent", ["pf = 0.5", "1e-3", "1e-6"])
def shortfalls():
    for label, case, figures in [
        ("316", noisy_316(), "2.1 8 11"),
        ("A36, 10 ksi√h", noisy_a36(10), "1.1 4 6"),
    ]:
        ours = []
        for true in (0.5, 1e-3, 1e-6):
            life = analyse(case, "form", life_at=[true])["tables"]["life"][0]["life"]
            (row,) = probabilities(case, "form", criterion="exceedance", at=[f"{life} h"])
            ours.append(100 * (1 - row["pf"] / true))
        yield Row(label, ours, recomputed(figures, by_column([0.075, 0.75, 0.75], "rounding")))


@SOURCE.table("Noisy fatigue: failure by 1037 cycles", ["Noise 110.86 MPa", "1000 MPa"], slow=True)
def noisy_fatigue():
    """A106-B at a strain of ±0.003."""
    cases = [a106(0.003, size) | {"at": [1037]} for size in (110.86, 1000)]
    found = [probabilities(case, "form", criterion="exceedance")[0]["pf"] for case in cases]
    yield Row("Exceedance", found, recomputed("0.0961 0.4425", DIGIT))
    found = [probabilities(case, "sde", samples=30_000, seed=1)[0]["pf"] for case in cases]
    errors = [3 * math.sqrt(pf * (1 - pf) / 30_000) for pf in (0.1378, 0.8017)]
    yield Row("`sde`", found, recomputed("0.1378 0.8017", by_column(errors, "3 standard errors")))


def fatigue_scatter(amplitudes, printed, by_exceedance, by_passage):
    cases, exceeded = [a106(amplitude, 110.86) for amplitude in amplitudes], []
    for case in cases:
        # Equation 5.124 levels off just short of 1, so its moments are of the parts that fail.
        options = {"criterion": "exceedance", "samples": 30_000, "keep_samples": 30_000, "seed": 1}
        samples = analyse(case, "monte_carlo", **options)["tables"]["samples"]
        lives = np.array([life for life in column(samples, "life [cycles]") if life])
        exceeded.append(lives.std() / lives.mean())
    references = published(printed, within(0.1)), recomputed(by_exceedance, relative(0.025))
    yield Row("Exceedance", exceeded, *references)
    passed = [scatter(analyse(case, "sde", samples=20_000, seed=1)) for case in cases]
    yield Row("First passage", passed, recomputed(by_passage, relative(0.025)))


@SOURCE.table(
    "Section 5.6.2: scatter of fatigue life", [f"±{a}" for a in AMPLITUDES[1:]], slow=True
)
def short_lives():
    """The coefficient of variation of A106-B's life, by strain. The report gives only the range 0.4
    to 0.6, entered here as its middle."""
    figures = "0.583 0.521 0.489 0.468", "0.514 0.469 0.443 0.427"
    return fatigue_scatter(AMPLITUDES[1:], "0.5 0.5 0.5 0.5", *figures)


@SOURCE.table("Section 5.6.2: the longest life", ["±0.002"], slow=True)
def long_life():
    return fatigue_scatter(AMPLITUDES[:1], "(0.5)", "0.700", "0.589")
