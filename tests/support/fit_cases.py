"""Cases of the model calibration."""

import numpy as np

from support.helpers import DATA, analyse, column, shipped

LARSON_MILLER = {"type": "larson_miller", "C": "fit", "units": {"stress": "MPa", "time": "h"}}
BASQUIN = {"type": "basquin", "reference_stress": "100 MPa", "reference_life": "fit", "m": "fit"}
UNITS = {"stress": "MPa", "stress_amplitude": "MPa", "temperature": "K", "delta_k": "MPa*m^0.5"}


def fit_case(law, units=None, **columns):
    units = UNITS | (units or {})
    rows = [
        {
            role: f"{float(v)!r} {units.get(role, '')}".strip()
            for role, v in zip(columns, row, strict=True)
        }
        for row in zip(*columns.values(), strict=True)
    ]
    return {"format": 1, "model": "calibration", "law": law, "data": {"rows": rows}}


def fitted(case, method="maximum_likelihood", **options):
    analysis = analyse(case, method, **options)
    return {row["parameter"]: row for row in analysis["tables"]["parameters"]}, analysis


def estimates(case):
    found, analysis = fitted(case)
    assert analysis["status"] != "failed", analysis["notes"]
    return column(found.values(), "estimate")


def t23(terms):
    roles = {
        "stress": ("stress_MPa", "MPa"),
        "temperature": ("temperature_C", "degC"),
        "life": ("rupture_time_h", "h"),
    }
    columns = {role: {"column": name, "unit": unit} for role, (name, unit) in roles.items()}
    data = {"file": str(DATA / "t23_creep_rupture.csv"), "columns": columns}
    law = LARSON_MILLER | {"coefficients": ["fit"] * terms}
    return {"format": 1, "model": "calibration", "law": law, "data": data}


def zhurkov_creep(**law):
    case = shipped("fit_zhurkov")
    case["law"] |= law
    return case


def basquin_tests(seed, count=30, stop=np.inf):
    stress = np.resize([80.0, 100, 120, 150, 180], count)
    life = (
        1e5
        * (stress / 100) ** -5
        * np.exp(0.5 * np.random.default_rng(seed).standard_normal(count))
    )
    return {"stress_amplitude": stress, "life": np.minimum(life, stop), "runout": life > stop}


NOISE = np.exp(1e-4 * np.random.default_rng(0).standard_normal(12))
STRESS, HEAT = np.resize([80.0, 110, 150, 200], 12), np.resize([800.0, 850, 900], 12)
REVERSALS = np.geomspace(200, 2e7, 12)
LAWS = {
    "coffin_manson": (
        fit_case(
            {"type": "coffin_manson"}
            | dict.fromkeys(["strength_coefficient", "b", "ductility_coefficient", "c"], "fit"),
            strain_range=2 * (900 / 150e3 * REVERSALS**-0.11 + 0.25 * REVERSALS**-0.55),
            life=REVERSALS / 2 * NOISE,
        )
        | {"elastic_modulus": "150 GPa"},
        [900, -0.11, 0.25, -0.55],
    ),
    "basquin": (
        fit_case(
            {"type": "basquin", "strength_coefficient": "fit", "b": "fit"},
            stress_amplitude=900 * REVERSALS**-0.11,
            life=REVERSALS / 2 * NOISE,
        ),
        [900, -0.11],
    ),
    "zhurkov": (
        fit_case(
            {"type": "zhurkov", "activation_energy": "fit", "lethargy": "fit"},
            {"life": "s"},
            stress=STRESS,
            temperature=HEAT,
            life=1e-13 * np.exp((350 - 0.3 * STRESS) / 0.008314462618 / HEAT) * NOISE,
        ),
        [350, 0.3],
    ),
    "formula": (
        fit_case(
            {
                "type": "formula",
                "formula": "a * stress^-n * exp(q / temperature)",
                "units": {"stress": "MPa", "temperature": "K", "time": "h"},
            },
            {"life": "h"},
            stress=STRESS,
            temperature=HEAT,
            life=0.02 * STRESS**-5.5 * np.exp(33000 / HEAT) * NOISE,
        )
        | {"variables": dict.fromkeys("anq", "fit")},
        [0.02, 5.5, 33000],
    ),
    "norton": (
        fit_case(
            {"type": "norton", "A": "fit", "m": "fit", "units": {"stress": "MPa", "time": "h"}},
            {"rate": "1/h"},
            stress=STRESS,
            rate=3e-19 * STRESS**6.2 * NOISE,
        ),
        [3e-19, 6.2],
    ),
    "paris": (
        fit_case(
            {"type": "paris", "C": "fit", "m": "fit", "units": {"growth": "m", "K": "MPa*m^0.5"}},
            {"rate": "m"},
            delta_k=STRESS / 10,
            rate=7e-12 * (STRESS / 10) ** 3.1 * NOISE,
        ),
        [7e-12, 3.1],
    ),
}
