"""Every mistake gets its line, its cause and a fix."""

import pytest

from support.helpers import CASES, errors, lives_case, load, lognormal, outputs, shipped

TWO = (CASES / "two_lives.yaml").read_text(encoding="utf-8")
HEADER = (CASES / "header.yaml").read_text(encoding="utf-8")
HOLD = "stress: 199 MPa, duration: 1 h"


def line_of(text, part):
    return text[: text.index(part)].count("\n") + 1


@pytest.mark.parametrize(
    ("base", "old", "new", "words"),
    [
        (TWO, "envelope:", "envelop:", 'did you mean "envelope"'),
        (TWO, "loading:", "laoding:", 'did you mean "loading"'),
        (TWO, "method: sorm", "method: SORM", 'did you mean "sorm"'),
        (TWO, "method: sorm", "metod: sorm", 'did you mean "method"'),
        (TWO, "model: damage_summation", "model: damage", "damage_summation"),
        (TWO, "period: 1 h", "period: 1 h\n  period: 2 h", "is repeated"),
        (TWO, HOLD, "stress: 199, duration: 1 h", "has no unit"),
        (TWO, HOLD, "stress: 199 mm, duration: 1 h", "wrong unit"),
        (TWO, HOLD, "stress: 199 mpa, duration: 1 h", 'did you mean "MPa"'),
        (TWO, HOLD, "stress: 199 MPa, duration: -1 h", "at least 0"),
        (TWO, HOLD, "stress: 250 MPa, duration: 1 h", "where material.creep_life ends"),
        (TWO, HOLD, "stress: 199 MPa", 'lacks "duration"'),
        (TWO, "life: T1}", "life: T2}", "use T1 or N1"),
        (TWO, "life: T1}", "life: N1}", "has no unit"),
        (TWO, "count: 2500", "count: .nan", "not a finite number"),
        (TWO, "count: 2500", "count: NaN", "not a finite number"),
        (TWO, "count: 2500", "count: -.inf", "not a finite number"),
        (TWO, "count: 2500", "count: 1e999", "out of range"),
        (TWO, "count: 2500", "count: 010", "leading zero"),
        (TWO, "count: 2500", "count: 1:30", "not a number"),
        (TWO, "count: 2500", "count: 0x10", "not a number"),
        (TWO, "count: 2500", "count: 2_500", "not a number"),
        (TWO, "count: 2500", "count: 2,500", "decimal point"),
        (TWO, "count: 2500", "count: no", 'unknown variable "no"'),
        (TWO, "count: 2500", "count: [1]", "must be"),
        (TWO, "count: 2500", "count: !!python/name:os.system", "tag"),
        (TWO, "log_std: 0.47", "log_std: 0", "above 0"),
        (TWO, "log_std: 0.47", "cov: 0.47", "complete set"),
        (TWO, "creep: 0.3,", "creep: 1.3,", "at most 1"),
        (TWO, "period: 1 h", "period: 30 min", "shorter than its holds"),
        (TWO, "at: [100 h,", "at: [100,", "has no unit"),
        (TWO, "[1e-6, 1e-3]", "[1e-6, 1]", "below 1"),
        (TWO, "samples: 1e7", "samples: 2.5", "whole number"),
        (TWO, "  sorm:", "  ../sorm:", "not a usable name"),
        (TWO, "format: 1", "format: 2", "upgrade cfcli"),
        (TWO, "  period: 1 h", "\tperiod: 1 h", "tabs"),
        (HEADER, "    C: 20", "   C: 20", "indented by 3 spaces"),
        (HEADER, "    C: 20", "     C: 20", "indented by 5 spaces"),
        (TWO, "life: T1}", "life: 2 * T1}", "write {formula: 2 * T1}"),
        (TWO, "count: 2500", "count: -N1", "write {formula: -N1}"),
        (HEADER, "600 degC", "600 C", 'did you mean "degC"'),
        (HEADER, "600 degC", "-300 degC", "above 0 K"),
        (HEADER, "600 degC", "{distribution: normal, mean: 600 degC, cov: 0.01}", "give std"),
        (HEADER, "temperature: 600 degC, ", "", 'lacks "temperature"'),
        (HEADER, "[34500, -6000]", "[34,500, -6000]", "two entries"),
        (HEADER, "rho: 0.5", "rho: 1.5", "at most 1"),
        (HEADER, "[creep_scatter, fat", "[creep, fat", "unknown variable"),
        (HEADER, "b: -0.11", "b: 0.11", "below 0"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_one_mistake_gives_one_error_on_its_line(base, old, new, words):
    (error,) = errors(base.replace(old, new))
    assert error.span.line == line_of(base, old) + new.count("\n")
    assert words in str(error)
    assert error.cause
    assert error.fix


def test_a_missing_section_hides_no_error_in_another():
    case = shipped("header")
    del case["loading"]
    case["material"]["elastic_modulus"] = 150
    assert len(errors(case)) == 2


def test_all_errors_come_at_once():
    changes = {
        "log_std: 0.21": "log_std: -0.21",
        "fatigue: 0.3}": "fatige: 0.3}",
        "count: 2500": "count: many",
        "at: [100 h": "at: [100",
        "samples: 1e7": "samples: 0",
    }
    text = TWO
    for old, new in changes.items():
        text = text.replace(old, new)
    assert [error.span.line for error in errors(text)] == [line_of(TWO, old) for old in changes]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"# nothing\n", "empty"),
        (b"- a\n", "not a case"),
        (b"a: [1, 2\nb: 3", "not valid YAML"),
        (b"PK\x03\x04\x00", "not plain text"),
        (TWO.encode() + b"---\nformat: 1\n", "second YAML document"),
        (b"#" * 2_000_001, "too large"),
        (b"a: " + b"[" * 100_000, "nested too deeply"),
        (b"a: &a [*a]", "has no anchor"),
        (
            b"a0: &a0 [x]\n"
            + b"".join(b"a%d: &a%d [%s]\n" % (i + 1, i + 1, b"*a%d," % i * 9) for i in range(20)),
            "too many values",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_that_are_not_cases(content, words):
    assert words in str(errors(content)[0])


@pytest.mark.parametrize(
    "retype",
    [
        lambda text: b"\xef\xbb\xbf" + text.replace("\n", "\r\n").encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.replace("degC", "°C").encode("cp1252"),
        lambda text: text.replace(" degC", "°C").replace("0 MPa", "0MPa"),
        lambda text: text.replace("count: 20", "count: 2e1").replace("0.6 %", "6e-3"),
        lambda text: text.replace("600 degC", "1112 degF").replace("720 h", "30 days"),
        lambda text: text.replace("90 MPa", "90\u00a0N/mm²").replace("-0.11", "−0.11"),
        lambda text: "---\n" + text + "...\n",
    ],
)
def test_other_spellings_mean_the_same(retype):
    def life(text):
        problem = load(text).problem
        return problem.model.outputs(problem.space.medians, [])[-1].value

    assert life(retype(HEADER)) == pytest.approx(life(HEADER), rel=1e-12)


@pytest.mark.parametrize("word", ["no", "on", "010", "1:30", "2026-01-01", "1e3"])
def test_text_stays_text(word):
    title = next(line for line in TWO.splitlines() if line.startswith("title:"))
    assert load(TWO.replace(title, f"title: {word}")).title == word


def test_a_variable_may_be_called_no():
    case = load(TWO.replace("N1", "no"))
    assert case.problem.space.names == ["T1", "no"]


def test_impossible_correlation_matrix_names_its_variables():
    pairs = [("T0", "T1", 0.9), ("T1", "N0", 0.9), ("T0", "N0", -0.9)]
    case = lives_case([lognormal(3, 1, "h")] * 2, [lognormal(3, 1)], correlations=pairs)
    (error,) = errors(case)
    assert "positive semi-definite" in error.cause
    assert "N0, T0 and T1" in error.cause


def test_unreachable_pearson_value_gives_the_reachable_range():
    """Two lognormals of log std 1 reach down to (1/e − 1) / (e − 1) = −0.36788."""
    case = lives_case([lognormal(3, 1, "h")], [lognormal(3, 1)])
    (error,) = errors(case | {"correlations": [{"between": ["T0", "N0"], "rho": -0.5}]})
    assert "between -0.3678 and 1.0000" in error.cause


def test_a_random_temperature_that_no_law_uses_is_a_warning():
    case = shipped("two_lives")
    case["loading"]["temperature"] = {"distribution": "normal", "mean": "700 degC", "std": "9 K"}
    assert "used by no law" in str(load(case).warnings[0])
    assert outputs(case) == outputs(shipped("two_lives"))


DUCTILE = """format: 1
model: ductile_damage
material: {library: sae_1035, critical_damage: 0.2}
at: [0.3]
"""


@pytest.mark.parametrize(
    ("base", "old", "new", "number"),
    [
        (HEADER, "120 MPa", "{distribution: lognormal, mean: 120 MPa, cov: #}", 8),
        (TWO, "log_std: 0.47", "log_std: #", 20),
        (HEADER, "C: 20", "C: 20\n    strength_factor: #", 90),
        (DUCTILE, "[0.3]", "[#]", 30),
        (DUCTILE, "0.2}", "0.2, threshold_strain: #}", 2),
        (DUCTILE, "0.2}", "{type: at_fracture, strain: #}}", 25),
    ],
    ids=["cov", "log_std", "strength_factor", "at", "threshold", "fracture"],
)
def test_a_percentage_without_its_sign_is_queried(base, old, new, number):
    def queries(text):
        warnings = load(base.replace(old, new.replace("#", text))).warnings
        return [warning.fix for warning in warnings if "is a fraction" in warning.cause]

    (fix,) = queries(str(number))
    assert f'"{number} %"' in fix
    assert not queries(f"{number} %")
    assert not queries(f"{100 * number} %")


def test_an_impossible_fraction_is_offered_as_a_percentage():
    (error,) = errors(DUCTILE.replace("0.2}", "22}"))
    assert '"22 %"' in error.fix
