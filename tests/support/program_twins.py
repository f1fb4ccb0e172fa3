"""Cases whose load comes from a program, each with a twin that has the same load as a formula.

The twin is solved with no surrogate, so it is an independent answer.
"""

import copy
import math

from support.helpers import CASES, shipped

NOTCH = {
    "load": {"distribution": "lognormal", "median": 1, "log_std": 0.08},
    "radius": {"distribution": "normal", "mean": 1, "std": 0.1},
}


class Notch:
    """A stress concentration near one, printed with seven digits. It counts its calls."""

    formula = "load * (1 + 2 / sqrt(radius)) / 3"

    def __init__(self):
        self.calls = 0

    def __call__(self, load, radius):
        self.calls += 1
        return float(f"{load * (1 + 2 / math.sqrt(radius)) / 3:.6e}")


def twins(case, program):
    """Return a case that names the variable k: with k from the program, and as a formula."""
    variables = case.get("variables", {}) | NOTCH
    external = {"command": program, "inputs": dict.fromkeys(NOTCH, 1), "outputs": {"k": {}}}
    plain = case | {"variables": variables | {"k": {"formula": Notch.formula}}}
    return case | {"variables": variables, "external": external}, copy.deepcopy(plain)


def times_k(value):
    return {"formula": f"{value} * k"}


def _auto(case, **options):
    return case | {"analyses": {"a": {"method": "auto", "seed": 1, **options}}}


def header(**options):
    case = shipped("header")
    case["loading"]["blocks"][1]["stress"] = times_k("120 MPa")
    return _auto(case, **options)


def recorded_header():
    case = shipped("header_history")
    case["loading"]["history"] |= {"stress_factor": "k", "file": str(CASES / "header_day.csv")}
    return _auto(case, life_at=[1e-3])


def past_and_future():
    case = header(survived="0.5 yr")
    past = case["loading"] | {"duration": "0.5 yr"}
    future = copy.deepcopy(case["loading"])
    future["blocks"][0]["temperature"] = {"formula": "600 degC + 40 K * (k - 1)"}
    return case | {"loading": {"past": past, "future": future}}


def locations():
    entries = [{"name": "bore"}, {"name": "weld", "stress_factor": 1.05}]
    return header() | {"locations": {"scatter": "independent", "list": entries}, "at": ["1 yr"]}


def crack(name="inspected_crack", *, without=(), **options):
    case = {key: value for key, value in shipped(name).items() if key not in without}
    case["loading"]["blocks"][0]["membrane"] = times_k("60 MPa")
    return _auto(case, limit_states=["failure"], **options)


def plan():
    options = {"method": "inspection_plan", "seed": 1, "pf_between": 1e-3, "until": "18 yr"}
    return crack("maintained_crack") | {"analyses": {"a": options | {"tolerance": 0.03}}}


def thinning_surveys():
    return _auto(shipped("thinning_surveys", outputs={"wall": "new_wall - rate * k * t"}))


def containment():
    case = shipped("containment", at=["40 yr"])
    case["material"]["yield_strength"] = {"formula": "288.2 MPa / k"}
    return _auto(case)


def creep_with_noise(**analysis):
    case = shipped("creep_damage", at=["400 h", "700 h"])
    case["loading"]["blocks"][0]["stress"] = times_k("199 MPa")
    return case | {"analyses": {"a": analysis or {"method": "auto", "seed": 1}}}


def pits():
    case = shipped("pipeline_pits", loading={"pressure": times_k("8 MPa")}, at=["8 yr"])
    case["locations"]["table"]["file"] = str(CASES / "pipeline_pits.csv")
    return _auto(case, limit_states=["failure", "burst"])


def weld():
    case = shipped("girth_weld", at=[30_000])
    case["loading"]["blocks"][0]["moment"] = times_k("150 kN * 1 m")
    return _auto(case, limit_states=["leak"], tolerance=0.2)


def recorded_crack():
    columns = {
        "time": {"column": "hour", "unit": "h"},
        "stress": {"column": "stress", "unit": "MPa"},
    }
    history = {"file": str(CASES / "header_day.csv"), "repeat": True, "columns": columns}
    case = crack(without=["inspections"])
    case["material"]["fatigue_growth"]["C"]["median"] = 3e-7
    return case | {"loading": {"history": history | {"stress_factor": "k"}}, "at": ["20 yr"]}


def thinning_tube():
    case = shipped("thinning_tube")
    case["loading"]["blocks"][0]["pressure"] = times_k("15 MPa")
    return _auto(case)


def header_by(method, **options):
    return header() | {"at": ["1 yr"], "analyses": {"a": {"method": method, **options}}}


PAIRINGS = {
    "lives and hazards": lambda: header(life_at=[1e-4, 0.1], hazard=True),
    "survival": lambda: header(survived="1 yr", life_at=[0.01]),
    "a record": recorded_header,
    "past and future": past_and_future,
    "locations": locations,
    "a crack": lambda: crack(without=["inspections"], life_at=[1e-3]),
    "a crack under a record": recorded_crack,
    "a weld": weld,
    "wall loss": thinning_tube,
    "an inspected crack": crack,
    "maintenance": lambda: crack("maintained_crack"),
    "a plan": plan,
    "surveys": thinning_surveys,
    "Poisson loads": containment,
    "noise": creep_with_noise,
    "paths": lambda: creep_with_noise(method="sde", samples=20_000, seed=1),
    "pits": pits,
    "subset": lambda: header_by("subset", seed=1),
    "integration": lambda: header_by("integration", tolerance=1e-3),
}
