"""The evaluator makes each call once, records it, and never takes a failure for an answer."""

import math
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from cfcli.core.external import CallFailed
from cfcli.graph.budget import OutOfEvaluations
from cfcli.inputs.errors import InputError
from cfcli.study.case_source import CaseSource
from cfcli.study.external.calls import CallOptions, open_calls
from cfcli.study.external.replay import NotRecorded, archived
from cfcli.study.sweep import read_study

from support.clusters import until
from support.helpers import close
from support.scripts import HANGS_WITH_A_CHILD, Script, margin_case, needs_posix

pytestmark = pytest.mark.usefixtures("cli")  # for its empty working directory
KSI = 6.894757293168  # MPa


def written(body="", **changes):
    script = Script(body)
    script.write(**changes)
    return script


def test_units_rounding_and_the_budget():
    script = written(inputs={"r": "ksi", "s": "ksi"}, outputs={"g": {"unit": "ksi"}})
    with script.evaluator(limit=3) as evaluator:
        points = np.array([[3 * KSI, KSI], [3 * KSI * (1 + 1e-14), KSI], [KSI, 0.0]]).T
        assert evaluator.outputs(points)[0] == close([2 * KSI, 2 * KSI, KSI], 1e-12)
        with pytest.raises(OutOfEvaluations):
            evaluator.outputs(np.array([[1.0, 2.0], [3.0, 4.0]]))
        assert (evaluator.budget.used, evaluator.calls()[0].shape) == (2, (2, 2))
    assert [(call["r"], call["s"]) for call in script.calls()] == [(3, 1), (1, 0)]


def test_a_temperature_goes_and_comes_on_its_own_scale():
    case = margin_case(inputs={"r": "degF", "s": "delta_degF"}, outputs={"g": {"unit": "degF"}})
    case["variables"] = {"r": {"distribution": "normal", "mean": "373 K", "std": "1 K"}, "s": "5 K"}
    case["limit_states"]["failure"]["below"] = "300 K"
    script = written(case=case)
    assert script.outputs((373.15, 5)) == close([368.15], 1e-12)
    assert [script.calls()[0][name] for name in "rs"] == [212, 9]


def test_the_record_outlives_a_torn_line_but_not_a_change():
    script = written()
    script.outputs((5, 1), (7, 1))
    (record,) = Path("out/calls").iterdir()
    record.write_bytes(record.read_bytes()[:-5])
    with script.evaluator() as evaluator:
        assert evaluator.outputs(np.array([[5.0, 7.0], [1.0, 1.0]])).tolist() == [[4, 6]]
        assert evaluator.budget.used == 2
    assert (script.outputs((7, 1)), [call["r"] for call in script.calls()]) == ([6], [5, 7, 7])
    script.outputs((7, 1), fresh=True)
    assert len(script.calls()) == 4
    assert Script("out['g'] = 1").outputs((7, 1)) == [1]


def test_a_changed_script_outside_the_case_is_called_again():
    log = str(Path("calls.log").absolute())  # An argument that the calls change is no script.
    command = [sys.executable, "-I", "-S", str(Path("model.py").absolute()), log]
    script = written(command=command, files=None)
    assert (script.outputs((7, 1)), script.outputs((7, 1)), len(script.calls())) == ([6], [6], 1)
    assert Script("out['g'] = 1").outputs((7, 1)) == [1]


@pytest.mark.parametrize(
    ("body", "changes", "cause"),
    [
        ("print('last words'); sys.exit(7)", {}, r"(?s)status 7.*log ends with:\nlast words"),
        ("sys.exit()", {}, "it wrote no outputs.json"),
        ("print(' *ERROR x', file=sys.stderr)", {"fails_on": r"\*ERROR"}, r'printed "\*ERROR x"'),
        ("", {"command": ["no-such-solver"], "on_failure": "skip"}, "not found; install it"),
    ],
)
def test_a_failed_call_stops_and_keeps_its_folder(body, changes, cause):
    with pytest.raises(CallFailed, match=cause) as raised:
        written(body, **changes).outputs((5, 1), (6, 1), may_skip=True)
    (folder,) = Path("out/calls").iterdir()
    assert f"r = 5 MPa, s = 1 MPa. Its folder is kept as {folder}" in str(raised.value)
    assert (folder / "inputs.json").is_file()


def test_skipping_needs_the_case_and_the_method_and_is_never_recorded():
    script = written("assert x['r'] != 5 or count > 2", on_failure="skip")
    with script.evaluator() as evaluator:
        points = np.array([[5.0, 6.0], [1.0, 1.0]])
        np.testing.assert_equal(evaluator.outputs(points, may_skip=True), [[math.nan, 5]])
        with pytest.raises(CallFailed):
            evaluator.outputs(points)
    assert (script.outputs((5, 1), (6, 1)), len(script.calls())) == ([4, 5], 3)


def test_a_retry_cannot_read_the_outputs_of_the_attempt_before():
    body = """
if count == 1: json.dump(out, open('outputs.json', 'w'))
if count < 3: sys.exit(2 - count)"""
    script = written(body, retries=2)
    assert (script.outputs((5, 1)), len(script.calls())) == ([4], 3)
    assert [path.name[:6] for path in Path("out/calls").iterdir()] == ["record"]


def test_a_field_that_is_no_number_is_never_written():
    Path("deck").write_text("{{ sqrt(r - s) }}")
    script = written(templates=["deck"])
    with pytest.raises(CallFailed, match=r"in deck, \{\{ sqrt\(r - s\) \}\} comes to nan"):
        script.outputs((1, 5))
    assert script.calls() == []


def test_calls_overlap_and_the_first_failure_is_told_whatever_ends_first():
    body = """
if x['r'] == 1:
    while len(open(sys.argv[1]).readlines()) < 3: time.sleep(0.01)
sys.exit(int(x['r'])) if x['r'] != 2 else None"""
    command = [*margin_case()["external"]["command"], str(Path("calls.log").absolute())]
    script = written(body, command=command, parallel=2, timeout="1 min")
    with script.evaluator(workers=8) as evaluator:
        with pytest.raises(CallFailed, match="status 1"):
            evaluator.outputs(np.array([[1.0, 2, 3, 4, 5], [0, 0, 0, 0, 0]]))
        assert evaluator.calls()[0].tolist() == [[1], [0]]
    assert (script.outputs((2, 0)), len(script.calls())) == ([2], 3)


@needs_posix
def test_a_program_beside_the_case_needs_no_permissions_and_the_links_are_followed():
    Path("tools").mkdir()
    Path("tools/solve").write_text("#!/bin/sh\ncat deck mesh\n")
    Path("elsewhere").write_text("mesh 8\n")
    Path("mesh").symlink_to("elsewhere")
    Path("deck").write_text("g {{ r - s }}\n")
    output = {"file": "printout.log", "pattern": r"g (\S+)", "unit": "MPa"}
    changes = {"templates": ["deck"], "files": ["tools/solve", "mesh"], "keep_folders": True}
    script = written(command=["./tools/solve"], outputs={"g": output}, **changes)
    assert script.outputs(*[(r, 1) for r in range(6)], workers=3) == [-1, 0, 1, 2, 3, 4]
    copies = list(Path("out/calls").glob("call-*/mesh"))
    assert [(each.is_symlink(), each.read_text()) for each in copies] == [(False, "mesh 8\n")] * 6


@needs_posix
@pytest.mark.verify
def test_the_time_limit_ends_the_grandchildren():
    script = written(HANGS_WITH_A_CHILD, timeout="2 s")
    with pytest.raises(CallFailed, match="timeout of 2 s"):
        script.outputs((5, 1))
    assert len(script.hanging()) == 2
    until(lambda: not script.survivors(), 20)


def test_without_a_results_folder_only_a_failed_call_is_left(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(temporary := tmp_path / "tmp"))
    temporary.mkdir()
    script = written("assert x['r'] == 5")
    assert (script.outputs((5, 1), folder=None), list(temporary.iterdir())) == ([4], [])
    with pytest.raises(CallFailed):
        script.outputs((5, 1), (6, 1), folder=None)
    assert [path.name[:6] for path in temporary.glob("*/*")] == ["failed"]


def test_a_script_that_changes_during_the_run_is_not_run():
    script = written()
    with script.evaluator() as evaluator:
        Script("out['g'] = 1")
        with pytest.raises(InputError, match="changed during"):
            evaluator.outputs(np.ones((2, 1)))


def test_a_replay_allows_for_rounding_and_nothing_more():
    script = written()
    with script.evaluator() as first:
        first.outputs(points := np.array([[5.0, 7.0, 9.0], [1.0, 0.0, 2.0]]))
        first.remember(points[:, 1:])
        assert first.recalled() is None
    calls = [archived("a", 0, first.program, first.used)]
    with script.evaluator(allow_commands=False, archived=calls, folder=None) as replay:
        assert replay.recalled().tolist() == [[7, 9], [0, 2]]
        assert replay.outputs(points * (1 + 3e-10) + 1e-15).tolist() == [[4, 7, 7]]
        with pytest.raises(NotRecorded, match=r"no call at r = 5\.00000005 MPa"):
            replay.outputs(points * (1 + 1e-8))
    assert len(script.calls()) == 3


def by_function(function, *points):
    Script.write(command=["<f>"], files=None)
    study = read_study(replace(CaseSource.at(Path("case.yaml")), functions={"<f>": function}))
    with open_calls(study, CallOptions(folder=Path("out")), 2) as calls:
        evaluator = calls.opener("a", 0, lambda _: None)(study.programs[0], math.inf)
        return evaluator.outputs(np.array(points, float).T)[0].tolist()


def test_a_function_takes_keywords_or_a_dict_and_is_never_taken_from_a_record():
    assert by_function(lambda s, r, scale=1: scale * (r - s), (5, 1)) == [4]
    assert by_function(lambda **x: {"g": np.float32(x["r"]), "other": None}, (5, 1)) == [5]
    assert by_function(lambda x: np.array([x["s"]]), (5, 1)) == [1]
    with pytest.raises(InputError, match="cannot take the inputs"):
        by_function(lambda r: r, (5, 1))


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda r, s: r / (s - 1), r"ZeroDivisionError.* of test_evaluator\.py"),
        (lambda r, s: math.nan, "its result is nan"),
        (lambda r, s: np.bool_(r > s), "not a number"),
        (lambda r, s: None, "not a number"),
        (lambda r, s: {"h": r}, "its result lacks g"),
    ],
)
def test_a_function_that_fails(function, cause):
    with pytest.raises(CallFailed, match=cause):
        by_function(function, (5, 1))
