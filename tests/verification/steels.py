"""The steels of the library, against their sources, other assessments and public tests."""

import csv

import numpy as np
from scipy.optimize import brentq

from cfcli.inputs.values import Fixed
from cfcli.materials.life.constants import Conditions
from cfcli.materials.life.law import Exposure

from support.helpers import DATA, analyse
from support.steel_cases import (
    cycles,
    hold,
    material_of,
    median_life,
    product_life,
    steel_case,
    strength,
)
from verification.comparison import (
    DIGIT,
    Row,
    Source,
    ok,
    published,
    recomputed,
    relative,
    within,
)

SOURCE = Source(
    "The steels of the library",
    "The constants of srlife, NEML and ClaRa, and two fits of our own; see the "
    "[material library](explanations/materials.md). These tables show that the product gives "
    "what those constants say. They do not show that a part behaves so.",
)


@SOURCE.table("Rupture strength for 100 000 h, in MPa", ["Coldest", "Middle", "Hottest"])
def strengths():
    """The published figures are other assessments, which probably share tests with these: WRC's
    curves in a transcription of API 579, and for the two nickel alloys an abstract of the 2016 EPRI
    advanced materials conference. The one in brackets is not judged: Alloy 617's curve is low."""
    for steel, temperatures, figures, others in [
        ("grade_91", (550, 600, 650), "163.0 91.87 47.09", "150 89 47"),
        ("grade_22", (500, 550, 600), "136.9 70.22 33.49", "129 71 39"),
        ("ss_316h", (600, 650, 700), "119.2 72.35 42.03", "113 71 44"),
        ("alloy_800h", (600, 700, 800), "113.5 50.74 22.08", "112 51 23"),
        ("alloy_617", (700, 750, 800), "85.92 54.86 35.03", "(100–123) - -"),
        ("alloy_740h", (700, 760, 800), "206.0 119.2 82.80", "214 109 -"),
    ]:
        label = f"`{steel}` at {', '.join(map(str, temperatures))} °C"
        ours = [strength(steel, celsius) for celsius in temperatures]
        yield Row(label, ours, recomputed(figures, DIGIT), published(others, relative(0.15)))


@SOURCE.table("Cycles to failure of the library's curves", ["At 0.5%", "At 1%"])
def fatigue_lives():
    """By total strain range."""
    for steel, celsius, figures in [
        ("ss_316h", 650, "13312 2016"),
        ("alloy_800h", 650, "12565 1332"),
        ("alloy_617", 871, "2800 437"),
        ("alloy_617", 950, "1185 405"),
        ("alloy_740h", 700, "934719 13064"),
    ]:
        ours = [product_life(steel, cycles(size, celsius)) for size in (0.5, 1.0)]
        yield Row(f"`{steel}` at {celsius} °C", ours, recomputed(figures, within(0.5)))


@SOURCE.table("Alloy 617 against fatigue tests", ["Tests", "Mean", "Std"], data=True)
def alloy_617_tests():
    """Of ln(test / curve), for the tests in the repository applied-material-modeling/pycreep. They
    may be among those behind the curves. The tests at 850 °C take the curve of 871 °C."""
    with (DATA / "alloy_617_fatigue.csv").open(encoding="utf-8") as file:
        tests = list(csv.DictReader(file))
    law = material_of("alloy_617").fatigue_life
    for celsius, figures in [(850, "37 -0.09 0.75"), (950, "43 0.28 0.59")]:
        residuals = [
            np.log(float(test["cycles"]))
            - law.log_life(
                Exposure(Fixed(float(test["strain_range"])), Fixed(celsius + 273.15), None), {}
            )
            for test in tests
            if float(test["temperature_C"]) == celsius
        ]
        ours = [len(residuals), np.mean(residuals), np.std(residuals, ddof=1)]
        yield Row(f"{celsius} °C", ours, recomputed(figures, within(0.01)))


@SOURCE.table("Creep rate times rupture life", ["Least", "Most"])
def strain_in_a_life():
    """Over lives of 1000 to 100 000 h at each temperature of the rate's table. In a steel it should
    be a few per cent."""
    for steel, temperatures, figures in [
        ("ss_316h", range(550, 751, 25), "0.009 0.16"),
        ("alloy_740h", range(650, 801, 25), "0.001 0.013"),
        ("grade_91", range(500, 651, 25), "0.02 0.21"),
    ]:
        law, strains = material_of(steel).creep_strain, []
        for celsius in temperatures:
            for hours in (1e3, 1e4, 1e5):
                stress = _stress_for(steel, celsius, hours)
                curve = law.curve(stress, Conditions({}, celsius + 273.15))
                strains.append(np.exp(curve.log_primary) * hours)
        yield Row(f"`{steel}`", [min(strains), max(strains)], recomputed(figures, DIGIT))


def _stress_for(steel, celsius, hours):
    return brentq(lambda stress: np.log(median_life(steel, stress, celsius) / hours), 1, 2000)


@SOURCE.table("Mean expansion from 20 °C, in 1e-6 / K")
def mean_expansions():
    """The library's instantaneous coefficients, averaged. The published figures are ClaRa's. For
    `grade_22` they are the very ones that its table was converted from. For `ss_316h` the
    recomputed figure is the trapezoidal rule on the shipped rows."""
    for steel, celsius, references in [
        ("grade_91", 600, [recomputed("12.65", DIGIT), published("12.6", relative(0.03))]),
        ("ss_316h", 500, [recomputed("18.434", DIGIT), published("18.0", relative(0.03))]),
        ("grade_22", 300, [published("12.9", within(0.05))]),
        ("grade_22", 400, [published("13.5", within(0.05))]),
        ("grade_22", 500, [published("13.9", within(0.05))]),
        ("grade_22", 600, [published("14.1", within(0.05))]),
    ]:
        kelvin = np.linspace(20, celsius, 2001) + 273.15
        values = Conditions({}, kelvin)[material_of(steel).thermal_expansion]
        mean = np.trapezoid(values, kelvin) / (celsius - 20)
        yield Row(f"`{steel}` to {celsius} °C", 1e6 * mean, *references)


@SOURCE.table("A Grade 91 pipe and its seam weld", ["175 000 h", "200 000 h"])
def pipe_and_weld():
    """At 73.528 MPa and 580 °C, having survived 150 000 h. The weld has a `strength_factor` of 0.8.
    The reference is the lognormal life in closed form."""
    weld = {"name": "weld", "set": {"material.creep_life.strength_factor": 0.8}}
    case = steel_case("grade_91", hold(73.528, 580)) | {
        "locations": {"scatter": "shared", "list": [{"name": "parent"}, weld]},
        "at": ["175000 h", "200000 h"],
    }
    rows = analyse(case, "auto", seed=1, survived="150000 h")["tables"]["probability"]
    for name, figures in [("parent", "8.628e-6 2.554e-5"), ("weld", "1.1107e-2 2.5134e-2")]:
        own = [row for row in rows if row["limit_state"] == name]
        yield Row(name.title(), ok(own), recomputed(figures, DIGIT))
