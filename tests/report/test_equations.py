"""Every law, geometry and model states its equation, and a report has those that its case uses."""

import importlib
import inspect
import math
import pkgutil
import re

import numpy as np
import pytest

import cfcli.laws
from cfcli.core.equations import Equation
from cfcli.inputs.schema import Section
from cfcli.laws import creep_rupture, metal_loss, pressure_stress
from cfcli.laws.fracture import assessment_diagram, reference_stress, stress_intensity
from cfcli.materials.life.fitted import FittedLife
from cfcli.materials.life.law import LifeLaw
from cfcli.models.crack_growth.geometry.body import Geometry
from cfcli.models.definition import ModelDefinition
from cfcli.report.page import template
from cfcli.report.review.equations import typeset
from cfcli.report.review.view import review_of
from cfcli.study.exhibits import basis, random_inputs
from cfcli.study.registry import MODELS, definition_of

from support.helpers import close, formula_case, normal, shipped, study

# These stand for no equation, or for one that is stated where it is used.
STATED_ELSEWHERE = {"NoCorrosion", "AtFracture", "WeldStress", "WallSection", "ShellSection"}
LARSON_MILLER = "Creep rupture by Larson and Miller"


def descendants(kind):
    for each in kind.__subclasses__():
        if each.__module__.startswith("cfcli."):
            yield each
            yield from descendants(each)


def titles(case):
    return [row["title"] for row in basis.equations({}, study(case))]


def constants(case):
    return {row["path"]: row for row in basis.constants({}, study(case))}


def steel_case(**material):
    hold = {"type": "hold", "stress": "80 MPa", "temperature": "580 degC"}
    return {
        "format": 1,
        "model": "damage_summation",
        "material": {"library": "grade_91", **material},
        "loading": {"period": "1 h", "blocks": [hold | {"duration": "1 h"}]},
        "at": ["1e5 h"],
    }


def test_every_law_model_and_geometry_states_an_equation():
    for model in MODELS:
        definition_of(model)
    laws = [
        kind
        for kind in descendants(Section)
        if {"type", "model"} & kind.model_fields.keys() or issubclass(kind, LifeLaw)
        if not re.search(r"geometry|loading\.blocks|solvers|inputs", kind.__module__)
        if not re.search("Hold|Cycles|Stage", kind.__name__) and not inspect.isabstract(kind)
    ]
    assert {definition_of(model) for model in MODELS} <= set(laws)
    own_ways = (Section.equations, LifeLaw.equations, ModelDefinition.equations)
    silent = {k.__name__ for k in laws if not k.stated_as and k.equations in own_ways}
    assert silent == {*STATED_ELSEWHERE, FittedLife.__name__}
    assert [k for k in descendants(Geometry) if k.equations is Geometry.equations
            and not inspect.isabstract(k)] == []  # fmt: skip


def test_every_equation_of_the_laws_is_typeset_whole():
    modules = pkgutil.walk_packages(cfcli.laws.__path__, "cfcli.laws.")
    values = [each for m in modules for each in vars(importlib.import_module(m.name)).values()]
    equations = {each for each in values if isinstance(each, Equation)}
    assert len({each.title for each in equations}) == len(equations) > 60
    for each in equations:
        for text in [*each.lines.splitlines(), each.symbols]:
            assert not re.search(r"[_^`]", re.sub("<code>.*?</code>", "", typeset(text))), text


def test_typesetting_escapes_first():
    expected = "σ<sub>ref</sub><sup>1/m</sup> &lt;b&gt; <code>log_std</code>"
    assert typeset("σ_ref^(1/m) <b> `log_std`") == expected


def as_printed(equation, line, **values):
    """Evaluate the right side of one line as a reader would, with juxtaposition as a product."""
    text = inspect.cleandoc(equation.lines).splitlines()[line].split(",  ")[0].partition(" = ")[2]
    text = re.sub(r"\|(.*?)\|", r"abs(\1)", text.replace("−", "-").replace("^", "**"))
    text = re.sub("[²⁴⁶]", lambda m: f"**{'²⁴⁶'.index(m[0]) * 2 + 2}", text)
    text = re.sub(r"(sin|cos|tan) θ", r"\1(θ)", text).replace("√", "sqrt")
    text = re.sub(r"(?<=\d)(?=[^\W\d_])", " ", text)
    text = re.sub(r"(?<=[\w)]) (?=[\w(])", "*", text)
    return eval(text, vars(math) | {"π": math.pi, "ln": math.log, "min": min} | values)


STRENGTHS = {"yield_strength": 300.0, "tensile_strength": 500.0, "modulus": 1.5e5}


@pytest.mark.parametrize(
    ("equation", "line", "values", "by_code"),
    [
        (
            creep_rupture.WILSHIRE,
            0,
            {"σ_u": 400, "σ": 90, "k": 40, "u": 0.2, "Q": 3e8, "R": 8314.462618, "T": 870},
            lambda: np.exp(
                creep_rupture.wilshire(
                    90, 870, tensile_strength=400, k=40, u=0.2, activation_energy=3e8
                )
            ),
        ),
        (
            assessment_diagram.OPTION_1,
            0,
            {"L_r": 0.9, "μ": 0.5},
            lambda: assessment_diagram.option_1_curve(0.9, **STRENGTHS),
        ),
        (
            assessment_diagram.LEVEL_2,
            0,
            {"L_r": 0.9},
            lambda: assessment_diagram.level_2_curve(0.9, **STRENGTHS),
        ),
        (
            reference_stress.KASTNER,
            0,
            {"σ_m": 50, "σ_b": -20, "x": 0.4, "θ": 0.7},
            lambda: reference_stress.kastner(50, -20, 0.4, 0.7),
        ),
        (
            stress_intensity.EDGE_CRACK,
            1,
            {"α": 0.4},
            lambda: stress_intensity.edge_crack(1 / math.pi, 0.4, 1.0, 0.0),
        ),
        (
            stress_intensity.EDGE_CRACK,
            2,
            {"θ": 0.2 * math.pi},
            lambda: stress_intensity.edge_crack(1 / math.pi, 0.4, 0.0, 1.0),
        ),
        (
            pressure_stress.BRANCH_FACTORS,
            0,
            {"e": 0.3, "ζ": 0.2 * math.sqrt(5)},
            lambda: pressure_stress.branch_pressure_factor(
                400, 40, branch_diameter=80, branch_thickness=12
            ),
        ),
        (
            pressure_stress.BRANCH_FACTORS,
            1,
            {"z": 0.2, "h": 1000},
            lambda: pressure_stress.branch_thermal_factor(400, branch_diameter=80, medium="steam"),
        ),
        (
            metal_loss.DNV_BURST,
            0,
            {"X": 1, "t": 8, "σ_u": 500, "D": 400, "d": 3, "Q": math.sqrt(1.62)},
            lambda: (
                metal_loss.DNV_RP_F101.plain_pipe_pressure(500, diameter=400, thickness=8)
                * metal_loss.DNV_RP_F101.remaining_strength(3 / 8, 2.0)
            ),
        ),
    ],
)
def test_the_printed_equation_gives_what_the_code_does(equation, line, values, by_code):
    assert as_printed(equation, line, **values) == close(by_code(), 1e-12)


def test_a_library_steel_shows_only_what_is_used_and_not_overridden():
    case = steel_case(creep_life={"factor": {"log_std": 0.5}})
    assert LARSON_MILLER in titles(case)
    assert "Creep strain by Norton" not in titles(case)
    rows = constants(case)
    assert {path.split(".")[1] for path in rows} == {"creep_life"}
    assert rows["material.creep_life.C"]["value"] == "31.379918"
    assert rows["material.creep_life.C"]["valid"] == "500 degC to 670 degC; 36 MPa to 289 MPa"
    assert "EN 10216-2" in rows["material.creep_life.C"]["source"]
    assert "material.creep_life.factor.median" in rows
    assert "material.creep_life.factor.log_std" not in rows
    assert rows["material.creep_life.strength_factor"]["origin"] == "Defaults"


@pytest.mark.parametrize("by", ["sweep", "locations"])
def test_a_law_that_only_one_point_or_location_has_is_shown(by):
    envelopes = [{"type": "linear"}, {"type": "preset", "material": "Grade 91"}]
    case = shipped("two_lives")
    case["material"]["envelope"] = envelopes[0]
    entries = [{"name": "a"}, {"name": "b", "set": {"material.envelope": envelopes[1]}}]
    case[by] = {"material.envelope": envelopes}
    if by == "locations":
        case |= {"locations": {"scatter": "shared", "list": entries}, "analyses": {}}
    assert {"The linear creep-fatigue envelope", "The bilinear creep-fatigue envelope"} <= {
        *titles(case)
    }
    corner = [constants(case)[f"material.envelope.{key}"]["value"] for key in ("creep", "fatigue")]
    assert corner == ["0.01", "0.1"]


@pytest.mark.verify
def test_a_crack_shows_each_form_that_it_goes_on_to_take():
    found = titles(shipped("girth_weld"))
    assert {"The assessment curve Option 1", "K of a circumferential crack through a pipe"} <= {
        *found
    }
    assert not any("axial" in title or "reep" in title for title in found)


def test_a_variable_with_a_random_mean_is_among_the_random_inputs():
    case = formula_case("R - 1", centre=normal("300 MPa", "15 MPa"), R=normal("centre", "20 MPa"))
    case["outputs"]["g"] = "R / (1 MPa)"
    (row,) = (row for row in random_inputs.records({}, study(case)) if row["variable"] == "R")
    assert (row["distribution"], row["unit"]) == ("normal, with a random mean", "MPa")
    expected = [300, 25, 300 - 1.64485 * 25]  # The two variances add.
    assert [row["mean"], row["std"], row["q05"]] == close(expected, 2e-3)


def test_the_heading_and_the_sources_stay_text_and_an_earlier_result_has_a_page_too():
    hostile = "<script>x</script>\x1b[2J"
    inputs = [{"path": "variables.wall", "value": "8 mm", "source": f"{hostile}\nsecond line"}]
    result = {"analyses": {}, "notes": f"{hostile}\nmore"}
    for exhibits in ({}, {"exhibits": {"tables": {"inputs": inputs}, "notes": []}}):
        page = "".join(
            template(f"review/{name}.html.jinja").render(
                result=result, review=review_of(result | exhibits)
            )
            for name in ("heading", "sections")
        )
        assert page.count("&lt;script&gt;x&lt;/script&gt; [2J<br>") == 1 + len(exhibits)
        assert "This result does not store its equations" in page
        assert "Checked by" in page
