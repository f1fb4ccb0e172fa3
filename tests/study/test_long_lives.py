"""The assumptions of an included rupture law: how far beyond its tests it is used, and its heat."""

from pathlib import Path

import numpy as np
import pytest
import yaml

from support.fit_cases import LARSON_MILLER, fit_case
from support.helpers import analyse
from support.weld_cases import HOLD, weld

STRESSES = np.tile([100.0, 130.0, 170.0, 220.0], 3)
HOURS = 20_000 * (STRESSES / 100) ** -5 * np.exp(-0.3 * np.random.default_rng(1).random(12))
HOURS[0] = 20_000  # the longest test
LAW = LARSON_MILLER | {"C": 20, "coefficients": ["fit", "fit"]}


def creep_fit(hours=HOURS):
    temperatures = np.full(12, 850.0)
    return fit_case(LAW, {"life": "h"}, stress=STRESSES, temperature=temperatures, life=hours)


def written(path, case):
    path.write_text(analyse(case, "maximum_likelihood")["files"]["law.yaml"])
    return {"include": str(path)}


@pytest.fixture(scope="module")
def law(tmp_path_factory):
    return written(tmp_path_factory.mktemp("fit") / "law.yaml", creep_fit())


def held(law, stress=130):
    hold = {"type": "hold", "stress": f"{stress} MPa", "temperature": "850 K"}
    case = {"format": 1, "model": "damage_summation", "material": {"creep_life": law}}
    return case | {"loading": {"blocks": [hold]}}


def notes(case, code="life_beyond_tests", method="deterministic", **options):
    details = analyse(case, method, **options)["note_details"]
    found = [note for note in details if note["code"] == code]
    assert all(note["kind"] == "assumption" and not note["rows"] for note in found)
    return [note["text"] for note in found]


def test_an_age_beyond_the_longest_test_is_stated_with_its_factor(law):
    assert notes(held(law), at=["19000 h"]) == []
    assert notes(held(law), at=["1 yr", "70000 h"]) == [
        "material.creep_life is taken to hold beyond its longest test, of 20000 h: "
        "the age of 70000 h is 3.5 times as long"
    ]


def test_so_is_a_life_that_is_found(law):
    case = held(law | {"factor": 20, "parameter_uncertainty": False})
    analysis = analyse(case, "integration", life_at=[0.01], at=["1000 h"])
    factor = analysis["tables"]["life"][0]["life"] / 20_000
    assert any(each.endswith(f"h is {factor:.2g} times as long") for each in analysis["notes"])


def test_a_law_file_without_the_lives_of_its_tests_still_works(law, tmp_path):
    stored = yaml.safe_load(Path(law["include"]).read_bytes())
    del stored["range"]["life"]
    (tmp_path / "old.yaml").write_text(yaml.safe_dump(stored))
    old = {"include": str(tmp_path / "old.yaml")}
    (text,) = notes(held(old), at=["70000 h"])
    assert text.endswith("its file does not give its longest test")
    tables = [analyse(held(each), "deterministic", at=["1 yr"])["tables"] for each in (old, law)]
    assert tables[0] == tables[1]


@pytest.mark.verify
def test_a_later_fit_keeps_the_longest_test_of_its_prior(law, tmp_path):
    later = written(tmp_path / "later.yaml", creep_fit(0.9 * HOURS) | {"prior": law})
    assert "longest test, of 20000 h" in notes(held(later), at=["70000 h"])[0]


@pytest.mark.verify
def test_a_cracks_prior_service_counts(law):
    units = {"stress": "MPa", "time": "h"}
    material = {
        "creep_life": law,
        "creep_growth": {"type": "nsw", "ductility": "20 %", "constraint": "plane_strain"},
        "creep_strain": {"type": "norton", "A": 1e-18, "m": 5, "units": units},
        "fatigue_growth": None,
    }
    loading = {"temperature": "850 K", "prior_service": "59990 h"}
    case = weld(
        HOLD | {"pressure": "5 MPa", "moment": "0 kN*m"}, material=material, loading=loading
    )
    assert "with the prior service, the age of 60000 h is 3 times" in notes(case, at=["10 h"])[0]


@pytest.mark.verify
def test_a_named_heat_is_an_assumption(tmp_path):
    case = creep_fit(HOURS * np.repeat([1.0, 0.5, 0.7], 4))
    for index, row in enumerate(case["data"]["rows"]):
        row["heat"] = "ABC"[index // 4]
    law = written(tmp_path / "law.yaml", case)
    (text,) = notes(held(law | {"heat": "B"}), "input_taken_as", at=["1 yr"])
    assert text.startswith('material.creep_life is for a part of heat "B"')
