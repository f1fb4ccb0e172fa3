"""The thick tube on CalculiX itself, against Lame's solution, and CalculiX's silent errors."""

import json
from pathlib import Path

import numpy as np
import pytest

from cfcli.core.external import CallFailed

from support.helpers import CASES, close, shipped
from support.scripts import Script, needs_calculix

pytestmark = [needs_calculix, pytest.mark.usefixtures("cli")]
MEANS = 50, 75, 60, 2e5


def lame(a, b, pressure, modulus):
    return 1.3 * pressure * a * (0.4 * a**2 + b**2) / (modulus * (b**2 - a**2))


def bore_growth(point, old="", new="", **external):
    deck = (CASES / "tube.inp").read_text()
    assert old in deck
    Path("tube.inp").write_text(deck.replace(old, new) if old else deck)
    case = shipped("tube_fe")
    Script.write(case | {"external": case["external"] | external})
    with Script.evaluator() as evaluator:
        return evaluator.outputs(np.array([point], float).T).item()


@pytest.mark.parametrize(
    "point",
    [
        MEANS,
        (50, 75, 6.012345678901234e-05, 2e5),  # In full, CalculiX would cut off the exponent.
        (50, 75, 1e-100, 2e5),  # The result then has no E.
    ],
)
def test_a_call_agrees_with_lame(point):
    assert bore_growth(point) == close(lame(*point), 1e-4)


@pytest.mark.verify_after(2)
@pytest.mark.parametrize(
    ("point", "change", "external", "cause"),
    [
        (MEANS, ("*DLOAD", "*DLAOD"), {}, r"printed .\*WARNING"),
        (MEANS, (), {"command": ["ccx", "-i", "absent"]}, r"printed .\*ERROR"),
        (MEANS, ("PRINT, NSET=BORE", "PRINT, NSET=ABSENT"), {"fails_on": "^never"}, "no line of"),
        (MEANS, ("{{ pressure }}", "NaN\n** {{ pressure }}"), {}, '"NaN", which is not a number'),
        ((50, 75, 60, -2e5), (), {}, "status 201"),
        ((50, 75, np.nan, 2e5), (), {}, "not a finite number"),
    ],
)
def test_an_error_is_a_failed_call(point, change, external, cause):
    with pytest.raises(CallFailed, match=cause):
        bore_growth(point, *change, **external)


@pytest.mark.verify
def test_the_shipped_case_and_its_archive(cli, monkeypatch):
    cli("archive", CASES / "tube_fe.yaml", "--out", "a.zip", "--allow-commands", "--calls-in", "r")
    cli("run", CASES / "tube_fe.yaml", "--out", "r", "--allow-commands")
    analysis = json.loads(Path("r/result.json").read_text())["analyses"]["few_calls"]
    (row,) = analysis["tables"]["probability"]
    assert (row["pf"], row["status"]) == (close(1.7014e-4, 0.05), "ok")  # Lame, by quadrature
    assert analysis["evaluations"] <= 40
    assert "\nVerified" in cli("verify", "a.zip", "--allow-commands").stdout
    monkeypatch.setenv("PATH", "")
    assert "\nVerified" in cli("verify", "a.zip").stdout
