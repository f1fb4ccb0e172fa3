"""A suggestion is made for a slip in typing, and never for a name with another meaning."""

import json
from itertools import permutations

import pytest

from cfcli.inputs.errors import InputError
from cfcli.inputs.spelling import suggestion
from cfcli.study.sweep import load_study

from support.helpers import ROOT, errors, shipped

SCHEMA = json.loads((ROOT / "schemas/case.schema.json").read_text(encoding="utf-8"))
SECTIONS = [each["properties"] for each in SCHEMA["$defs"].values() if "properties" in each]
KEYS = {key for section in SECTIONS for key in section}
CHOICES = {
    choice
    for section in SECTIONS
    for field in section.values()
    for form in [field, *field.get("anyOf", [])]
    for choice in [form.get("const"), *form.get("enum", [])]
    if isinstance(choice, str)
}


def singular(name):
    return name.casefold().removesuffix("s")


@pytest.mark.verify
@pytest.mark.parametrize("names", [KEYS, CHOICES], ids=["keys", "choices"])
def test_no_name_of_the_schema_is_a_misspelling_of_another(names):
    """Only a capital or a plural may differ. If this fails, add the word to the real words."""
    confused = [
        (typed, other)
        for typed, other in permutations(sorted(names), 2)
        if singular(typed) != singular(other) and suggestion(typed, [other])
    ]
    assert confused == []


@pytest.mark.verify
def test_a_slip_in_any_key_is_traced_to_that_key():
    tried = missed = 0
    for keys in {tuple(section) for section in SECTIONS}:
        for key in (key for key in keys if len(key) > 4 and not any(map(str.isdigit, key))):
            i = len(key) // 2
            swapped = key[:i] + key[i + 1] + key[i] + key[i + 2 :]
            slips = [key[:i] + key[i + 1 :], key[:i] + key[i] + key[i:], swapped, key.upper()]
            for typed in {*slips, key.replace("_", "-"), key.replace("_", "")} - KEYS:
                guess = suggestion(typed, keys)
                assert guess in (key, None), typed
                tried, missed = tried + 1, missed + (guess is None)
    assert missed < 0.01 * tried


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("strength_factor", "stress_factor"),
        ("strain_factor", "stress_factor"),
        ("strenght_factor", "stress_factor"),
        ("min_stress", "max_stress"),
        ("minimum", "maximum"),
        ("lower", "upper"),
        ("pf_above", "pf_below"),
        ("creep_life", "fatigue_life"),
        ("std", "log_std"),
        ("log10_std", "log_std"),
        ("mean", "median"),
        ("stress_range", "stress_amplitude"),
        ("elastic_strain_range", "plastic_strain_range"),
        ("strain_range", "plastic_strain_range"),
        ("normal", "lognormal"),
        ("dependent", "independent"),
        ("T1", "T2"),
        ("m", "n"),
    ],
)
def test_names_of_different_meaning_are_not_offered_for_each_other(one, other):
    assert suggestion(one, [other]) is None
    assert suggestion(other, [one]) is None


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("temp", "temperature"),
        ("tempreature", "temperature"),
        ("stres_factor", "stress_factor"),
        ("strenght_factor", "strength_factor"),
        ("meanStress", "mean_stress"),
        ("stress_mean", "mean_stress"),
        ("stdev", "std"),
        ("coefficient", "coefficients"),
        ("analysis", "analyses"),
        ("modulus", "elastic_modulus"),
        ("log-normal", "lognormal"),
        ("montecarlo", "monte_carlo"),
    ],
)
def test_a_real_slip_gets_its_suggestion(typed, meant):
    assert suggestion(typed, (KEYS | CHOICES) - {typed}) == meant


def test_a_misplaced_key_is_told_where_it_belongs():
    case = shipped("header")
    case["locations"] = {"scatter": "shared", "list": [{"name": "weld", "strength_factor": 0.8}]}
    (error,) = errors(case)
    assert "stress_factor" not in error.fix
    assert "belongs under material.creep_life or under material.fatigue_life" in error.fix


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("loading.blocks.0.stress_range", "under loading.blocks.N (with type: cycles)"),
        ("loading.log_std", "in a distribution (with distribution: lognormal)"),
        ("material.fracture_toughness", "the model crack_growth"),
        ("sweep.material.creep_life.stress_factor", "under locations.list.N"),
    ],
)
def test_a_misplaced_key_in_a_setting_or_a_sweep(path, words):
    with pytest.raises(InputError) as raised:
        load_study(ROOT / "cases/header.yaml", {path: "[1]"})
    assert words in raised.value.diagnostics[0].fix
