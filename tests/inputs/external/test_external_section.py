"""What the section `external` takes, and what it refuses before any call is made."""

import sys
from pathlib import Path

import pytest

from cfcli.study.sweep import load_study

from support.helpers import close, normal
from support.scripts import Script, margin_case

BY_PATTERN = {"g": {"file": "out.txt", "pattern": r"(\S+)", "unit": "MPa"}}
SOLVER = {"command": ["solver"], "files": None, "templates": ["deck.inp"], "outputs": BY_PATTERN}


@pytest.fixture
def script(cli):
    return Script()


def program():
    return load_study(Path("case.yaml")).programs[0]


@pytest.mark.parametrize(
    ("changes", "headline"),
    [
        ({"files": ["model.py", "../model.py"]}, "files.1 leads out of the call's folder"),
        ({"templates": ["/etc/deck"]}, "templates.0 leads out"),
        ({"templates": ["C:deck"]}, "templates.0 leads out"),
        ({"templates": ["a\\..\\..\\deck"]}, "templates.0 leads out"),
        ({"templates": ["a\\deck"]}, "has a backslash"),
        ({"outputs": {"g": {"file": "a/../../o", "pattern": "x"}}}, "g.file leads out"),
        ({"outputs": {"g": {"file": "nul", "pattern": "x"}}}, "not a usable name"),
        ({"outputs": {"g": {"file": "o"}}}, 'lacks "pattern"'),
        ({"outputs": {"g": {"pattern": "x"}}}, 'lacks "file"'),
        ({"outputs": {"g": {"file": "o", "pattern": "(a)(b)"}}}, "has 2 groups"),
        ({"fails_on": "*ERROR"}, "not a regular expression"),
        ({"command": "ccx -i tube"}, "command must be a list"),
        ({"command": []}, "names no program"),
        ({"command": None}, 'lacks "command"'),
        ({"files": None}, 'names "model.py", which the call would not find'),
        ({"command": ["./solver"]}, 'names "./solver", which the call would not find'),
        ({"files": ["model.py", "absent"]}, "files.1 cannot be read"),
        ({"files": ["model.py", "./model.py"]}, 'files.1 cannot be "model.py"'),
        ({"timeout": 30}, "timeout has no unit"),
        ({"number_format": "%.6f"}, "number_format cannot be"),
        ({"number_format": "%.3g"}, "number_format cannot be"),
    ],
)
def test_a_mistake(script, changes, headline):
    script.write(**changes)
    (error,) = script.errors()
    assert headline in error.headline
    assert error.span.line > 1


@pytest.mark.parametrize(("name", "outputs"), [("out.txt", BY_PATTERN), ("outputs.json", None)])
def test_an_old_result_cannot_be_copied_in(script, name, outputs):
    Path(name).write_text("1")
    script.write(files=["model.py", name], **({"outputs": outputs} if outputs else {}))
    (error,) = script.errors()
    assert "an old result could pass for a new one" in error.cause


def test_each_bad_field_has_its_line_and_column(script):
    deck = b"{{ r }}\r\n\xe9 {{ rr }}, {{ s + 5 mm }}\r\n{{ __import__('os') }}\n{{ s\n{{}}"
    Path("deck.inp").write_bytes(deck)
    script.write(**SOLVER)
    found = [(e.file, e.span.line, e.span.column, e.headline[11:]) for e in script.errors()]
    assert found == [
        ("deck.inp", 2, 3, 'uses the unknown name "rr"'),
        ("deck.inp", 2, 13, 'has a unit in "5 mm"'),
        ("deck.inp", 3, 1, "is not a formula"),
        ("deck.inp", 4, 1, "is not closed"),
        ("deck.inp", 5, 1, "is empty"),
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "shift_jis"])
def test_a_template_keeps_every_other_byte(script, encoding):
    text = '° \r\n{"a":{%s}}\t%s\r%s $x %%d {%% if %%}\n'
    fields = "{{r}}", "{{ max(s, 2*r) / 3 }}", '{{ "{{" }}'
    Path("deck.inp").write_bytes((text % fields).encode(encoding))
    script.write(**SOLVER)
    template = program().command.templates["deck.inp"]
    filled = b"".join(template.blanks.filled(template.numbers({"r": 1e-5, "s": 1}, "%.12g")))
    assert filled == (text % ("1e-05", "0.333333333333", "{{")).encode(encoding)


def test_an_input_that_is_in_no_template(script):
    Path("deck.inp").write_text("{{ r }}")
    script.write(**SOLVER)
    (error,) = script.errors()
    assert error.headline == "external.inputs.s never reaches the program"
    script.write(**SOLVER | {"templates": None, "files": ["deck.inp"]})
    assert script.errors()[0].fix == "list it under templates."


@pytest.mark.parametrize(
    "changes",
    [
        {"command": [sys.executable, "model.py"], "files": ["model.py"]},
        {"command": ["solver", "--in=inputs.json"]},
        {"command": [sys.executable, "/on/the/cluster/model.py"]},
        {"outputs": {"g": {"unit": "MPa"}}},
        {"reads_json": True},
    ],
)
def test_an_input_may_go_by_json_beside_a_template(script, changes):
    Path("deck.inp").write_text("{{ r }}")
    script.write(**SOLVER | changes)
    assert load_study(Path("case.yaml")).warnings == []


def test_a_format_too_wide_for_calculix_is_warned_of(script):
    Path("deck.inp").write_text("{{ r }} {{ s }}")
    script.write(**SOLVER, number_format="%.17g")
    (warning,) = load_study(Path("case.yaml")).warnings
    assert "23 characters" in warning.headline


def test_the_fingerprint_has_all_that_decides_an_output_and_no_more(script):
    def fingerprint(**changes):
        script.write(**changes)
        return program().fingerprint

    plain = fingerprint()
    assert fingerprint(timeout="1 h", parallel=3, retries=1, keep_folders=True) == plain
    others = [
        fingerprint(inputs={"r": "ksi", "s": "MPa"}),
        fingerprint(outputs=BY_PATTERN),
        fingerprint(number_format="%.9g"),
        fingerprint(fails_on="x"),
        fingerprint(command=[sys.executable, "model.py", "fine"]),
    ]
    Script("pass")
    assert len({plain, *others, fingerprint()}) == 7


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        ("g,s,r\n1,2,3\n4,5,6\n", None),
        ("r (kPa);s [MPa];g (GPa)\n3000;2;0,001\n6000;5;0,004\n", None),
        ("strength,s,g\n30,2,1\n60,5,4\n", {"r": {"column": "strength", "unit": "bar"}}),
        ("r,s\n3,2\n6,5\n", {"g": {"formula": "s - 1 MPa", "unit": "MPa"}}),
    ],
)
def test_a_table_of_runs(script, table, columns):
    Path("runs.csv").write_text(table)
    runs = {"file": "runs.csv"} | ({"columns": columns} if columns else {})
    script.write(command=None, files=None, runs=runs, analyses={"a": {"method": "surrogate"}})
    study = load_study(Path("case.yaml"))
    inputs, outputs = study.programs[0].runs
    assert [*inputs.flat, *outputs.flat] == close([3, 6, 2, 5, 1, 4], 1e-12)
    assert (study.programs[0].can_be_called, study.warnings) == (False, [])


def test_only_a_marked_unit_in_a_header_converts_a_column(script):
    Path("runs.csv").write_text("d_in,load (N),T_c,g\n,,,kPa\n50,2000,600,7000\n51,3000,610,8000\n")
    inputs = {"d_in": "mm", "load": "kN", "T_c": "K"}
    case = margin_case(command=None, files=None, inputs=inputs, runs={"file": "runs.csv"})
    case["variables"] = {name: normal(f"500 {unit}", f"1 {unit}") for name, unit in inputs.items()}
    script.write(case | {"analyses": {"a": {"method": "surrogate"}}})
    study = load_study(Path("case.yaml"))
    inputs, outputs = study.programs[0].runs
    assert ([*inputs[:, 0], outputs[0, 0]], study.warnings) == (
        close([50, 2000, 600, 7], 1e-12),
        [],
    )


@pytest.mark.parametrize("table", ["r,s\n1,2\n", "r,s,g\n1,2,3\n4,5,\n", "r,s,g\n1,2,3\n4,5,NaN\n"])
def test_a_run_without_its_output_is_refused(script, table):
    Path("runs.csv").write_text(table)
    script.write(runs={"file": "runs.csv"})
    assert len(script.errors()) == 1
