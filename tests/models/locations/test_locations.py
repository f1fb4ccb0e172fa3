import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.stats import norm

from support.helpers import analyse, assert_estimates, close, errors, normal, outputs, probabilities
from support.location_cases import any_fails
from support.record_oracle import (
    DAY,
    by_quad,
    coffin_manson,
    header,
    header_pf,
    larson_miller,
    only,
    written,
)

HOLD = {"blocks": [{"type": "hold", "stress": "90 MPa", "temperature": "873 K"}]}
YEAR = 8766


def sites(count):
    rng = np.random.default_rng(count)
    return list(
        zip(rng.uniform(0.9, 1.1, count).tolist(), rng.uniform(-5, 5, count).tolist(), strict=True)
    )


def located(count, scatter, loading=HOLD, laws=("creep_life",), at="10 yr"):
    entries = [
        {"name": f"weld {i}", "stress_factor": factor, "temperature_offset": f"{offset} degC"}
        for i, (factor, offset) in enumerate(sites(count))
    ]
    return header(loading, *laws, at=[at], locations={"scatter": scatter, "list": entries})


def betas(count, age=10 * YEAR):
    return np.array([-np.log(age * larson_miller(90 * k, 873 + d)) / 0.5 for k, d in sites(count)])


@pytest.mark.parametrize("count", [3, 40])
@pytest.mark.parametrize(
    ("scatter", "rho"), [("independent", 0), ("shared", 1), (0.3, 0.3), (0.9, 0.9)]
)
def test_closed_forms(count, scatter, rho):
    tables = analyse(located(count, scatter), "integration")["tables"]
    truths = [any_fails(betas(count), rho), *norm.sf(betas(count))]
    assert_estimates(tables["probability"], truths)
    assert tables["probability"][0]["pf"] == close(truths[0], 0.02 if 0 < rho < 1 else 2e-4)
    assert [row["location"] for row in tables["ranking"]] == [
        f"weld {i}" for i in betas(count).argsort()
    ]


@pytest.mark.parametrize("method", ["auto", "monte_carlo", "importance_sampling", "subset", "sorm"])
def test_every_method_solves_a_few_locations(method):
    (row, *_) = probabilities(
        located(3, 0.5, at="20 yr"), method, **({} if method == "sorm" else {"seed": 1})
    )
    assert_estimates([row], [any_fails(betas(3, 20 * YEAR), 0.5)])


@pytest.mark.parametrize(("count", "rho"), [(3, 0), (20, 0), (20, 0.6), (20, 1)])
@pytest.mark.verify_after(1)
def test_the_remaining_life_of_the_whole(count, rho):
    early = any_fails(betas(count), rho)
    life = brentq(
        lambda t: (any_fails(betas(count, t), rho) - early) / (1 - early) - 0.01, 1e5, 1e6
    )
    options = {"survived": "10 yr", "life_at": [0.01], "limit_states": ["failure"]}
    rows = analyse(located(count, rho, at="11 yr"), "integration", **options)["tables"]["life"]
    assert_estimates(rows, [life], "life")


@pytest.mark.verify
def test_a_table_of_locations_on_a_record_with_both_damages(tmp_path):
    lines = [f"L{i};{k};{d}".replace(".", ",") for i, (k, d) in enumerate(sites(14))]
    (tmp_path / "l.csv").write_text("\n".join(["Tag;SCF;dT", *lines]))
    columns = {
        "name": {"column": "Tag"},
        "stress_factor": {"column": "SCF"},
        "temperature_offset": {"column": "dT", "unit": "degC"},
    }
    table = {
        "scatter": "independent",
        "table": {"file": str(tmp_path / "l.csv"), "columns": columns},
    }
    case, days = header(written(DAY, repeat=True), at=["2 yr"], locations=table), 2 * YEAR / 24
    creep = [
        days * by_quad(lambda s, t, k=k, d=d: larson_miller(k * s, t + d), DAY)
        for k, d in sites(14)
    ]
    fatigue = [
        days * sum(1 / coffin_manson(k * e) for e in (0.15, 0.35, 0.6)) for k, _ in sites(14)
    ]
    found = outputs(case, inputs="median")
    assert [found[f"L{i}.creep_damage", 2] for i in range(14)] == close(creep, 1e-5)
    each = np.array([header_pf(*pair) for pair in zip(creep, fatigue, strict=True)])
    assert_estimates(probabilities(case, "auto"), [1 - np.prod(1 - each), *each], bias=1e-4)


def test_a_random_load_is_shared_while_the_material_is_not():
    loading = {"blocks": [HOLD["blocks"][0] | {"temperature": normal("873 K", "5 K")}]}

    def given(z):
        rates = np.array([larson_miller(90 * k, 873 + 5 * z + d) for k, d in sites(15)])
        return -norm.pdf(z) * np.expm1(norm.logcdf(-np.log(10 * YEAR * rates) / 0.5).sum())

    rows = probabilities(located(15, "independent", loading), "auto", limit_states=["failure"])
    assert_estimates(rows, [quad(given, -9, 12)[0]])


@pytest.mark.verify
def test_a_failure_region_on_both_sides_is_not_missed():
    law = {"type": "formula", "formula": "3e5 * (stress / 90)^-4 * exp(-0.1 * x^2)"}
    case = located(15, "independent", {"blocks": [{"type": "hold", "stress": "90 MPa"}]})
    case["variables"] = {"x": normal(0.1, 1)}
    case["material"]["creep_life"] = law | {"units": {"stress": "MPa", "time": "h"}}
    edges = np.array([np.sqrt(10 * np.log(3e5 * k**-4 / (10 * YEAR))) for k, _ in sites(15)])
    each = norm.sf(edges - 0.1) + norm.sf(edges + 0.1)
    assert_estimates(probabilities(case, "auto"), [1 - np.prod(1 - each), *each])


def test_locations_with_their_own_loadings_and_a_system_of_them():
    record = written(only(DAY, "time", "stress", "temperature"), repeat=True)
    entries = [
        {"name": "bend", "loading": HOLD},
        {"name": "tee", "loading": record, "stress_factor": 0.9},
    ]
    case = header(
        None, "creep_life", at=["20 yr"], locations={"scatter": "independent", "list": entries}
    )
    case["limit_states"] = {
        "both": {"all": ["bend", "tee"]},
        "worn": {"output": "tee.damage", "above": 0.5},
    }
    del case["loading"]
    rates = np.array(
        [larson_miller(90, 873), by_quad(lambda s, t: larson_miller(0.9 * s, t), DAY) / 24]
    )
    bend, tee = norm.cdf(np.log(20 * YEAR * rates) / 0.5)
    worn = norm.cdf(np.log(40 * YEAR * rates[1]) / 0.5)
    assert_estimates(
        probabilities(case, "auto"), [bend + tee - bend * tee, bend, tee, bend * tee, worn]
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda c: c["locations"].pop("scatter"), 'lacks "scatter"'),
        (lambda c: c["locations"].update(scatter="independant"), "cannot be"),
        (lambda c: c["locations"].update(scatter=1.5), "is impossible"),
        (lambda c: c["locations"].update(varying=["x"]), "unknown variable"),
        (lambda c: c["locations"]["list"][1].update(name="weld 0"), "repeats the name"),
        (lambda c: c["locations"]["list"][1].update(temperature_offset=5), "has no unit"),
        (lambda c: c.pop("loading"), 'lacks "loading"'),
        (lambda c: c.update(analyses={"a": {"method": "form"}}), "does not apply to failure"),
    ],
)
def test_bad_locations(change, words):
    case = located(60, 0.5)
    change(case)
    assert words in errors(case)[0].headline


def test_a_location_beyond_a_table_is_named():
    case = located(5, "shared", {"blocks": [{"type": "hold", "stress": "90 MPa"}]})
    levels = [{"stress": "50 MPa", "life": "1e6 h"}, {"stress": "91 MPa", "life": "1e5 h"}]
    case["material"]["creep_life"] = {"type": "table", "levels": levels}
    assert f"at weld {np.argmax([k for k, _ in sites(5)])}" in errors(case)[0].headline


@pytest.mark.parametrize("name", ["Total", "Sum:", ""])
def test_a_row_of_totals_is_no_location(tmp_path, name):
    (tmp_path / "l.csv").write_text(f"Tag,SCF\na,1.1\nb,0.9\n{name},2.0\n")
    columns = {"name": {"column": "Tag"}, "stress_factor": {"column": "SCF"}}
    table = {"scatter": 0, "table": {"file": str(tmp_path / "l.csv"), "columns": columns}}
    (error,) = errors(header(HOLD, "creep_life", locations=table))
    assert "row 4" in error.headline


@pytest.mark.parametrize(
    ("threshold", "location", "status"),
    [
        ({"stress": "100 MPa"}, {"stress_factor": 1.2}, "warning"),
        ({"temperature": "880 K"}, {"temperature_offset": "20 K"}, "warning"),
        ({"stress": "100 MPa"}, {"stress_factor": 0.9}, "ok"),
        ({"stress": "20 MPa"}, {"stress_factor": 1.2}, "ok"),
    ],
)
def test_a_threshold_that_hides_creep_at_a_location_is_doubted(threshold, location, status):
    record = only(DAY, "time", "stress", "temperature")
    loading = written(record, repeat=True, ignore_creep_below=threshold)
    entries = {"scatter": 0, "list": [{"name": "a"}, {"name": "b", **location}]}
    case = header(loading, "creep_life", locations=entries)
    assert analyse(case, "deterministic")["status"] == status
