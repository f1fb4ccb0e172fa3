"""The report shows what was found, from result.json alone, and users' text stays text."""

import json
import math
import re
import shutil
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.stats import norm

from cfcli.report.folder import read_result
from cfcli.report.headline import headline
from cfcli.report.page import report_of
from cfcli.report.plots import fits, probability, sweeps
from cfcli.report.plots.view import View
from cfcli.study.dispatcher import run_study
from cfcli.study.execution.executors import Threads
from cfcli.study.exhibits import diagram
from cfcli.study.exhibits.gathering import with_exhibits
from cfcli.study.sweep import load_study

from support.helpers import CASES, ROOT, close, formula_case, lognormal, shipped, study

MEAN, FORM = {"method": "deterministic"}, {"method": "form"}
UNMET = {"pf_below": 1e-9, "limit_state": None, "at": None, "at_unit": None}
UNMET |= {"met": False, "worst": 0.5, "reasons": ["too likely"]}


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.text = set(), [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes

    def handle_data(self, data):
        self.text += data


def solved(case):
    loaded = load_study(case) if isinstance(case, Path) else study(case)
    result = with_exhibits(run_study(loaded, loaded.first.jobs, Threads(1)), loaded)
    assert result["exhibits"]["notes"] == []
    return json.loads(json.dumps(result, allow_nan=False))


def reported(result):
    """The page, and the text of the plots by their kind."""
    files = report_of(result)
    page, plots = Page(files.pop("report.html").decode()), {}
    assert "could not be" not in page.text
    for name, svg in files.items():
        text = "|".join(ElementTree.fromstring(svg).itertext())
        kind = Path(name).stem.rpartition("-")[0]
        plots[kind] = plots.get(kind, "") + text
    return page, plots


def drawn(plot):
    axes = Figure().add_subplot()
    plot.draw(axes)
    return axes


@pytest.fixture(scope="module")
def header():
    sampled = {"method": "monte_carlo", "samples": 20000, "seed": 1, "at": ["8766 h", "35064 h"]}
    return solved(shipped("header", analyses={"form": FORM, "sampled": sampled}))


def test_the_report_needs_result_json_alone(cli, header):
    Path("out").mkdir()
    Path("out/result.json").write_text(json.dumps(header))
    assert "report.html" in cli("report", "out").stderr
    html = Path("out/report.html").read_text(encoding="utf-8")
    page = Page(html)
    kinds = {path.stem.rpartition("-")[0] for path in Path("out/plots").glob("*.svg")}
    assert kinds == {
        "probability",
        "damage-blocks",
        "diagram",
        "importance",
        "histogram",
        "convergence",
    }
    order = [
        "Solved, with warnings",
        "The probability of failure is",
        "one of 20000 samples failed",
    ]
    order += ["Creep-fatigue diagram", "stress: 90 MPa", "independent samples"]
    order += [header["provenance"]["case_sha256"]]
    assert sorted(order, key=page.text.index) == order
    assert "http" not in html.replace("http-equiv", "")
    assert all(value.startswith("#") for key, value in page.attributes if "href" in key)
    ids = [value for key, value in page.attributes if key == "id"]
    assert len(ids) == len(set(ids))


def test_a_folder_without_results_is_refused(cli):
    assert "there are no results here" in cli("report", "nowhere", status=2).stderr
    assert not Path("nowhere").exists()


def test_the_curves_are_the_tables_in_one_unit_of_age(header):
    axes = drawn(next(probability.plots(View(header))))
    lines = {line.get_label(): line.get_xydata() for line in axes.lines}
    form, sampled = (header["analyses"][n]["tables"]["probability"] for n in ("form", "sampled"))
    assert axes.get_yscale() == "log"
    assert lines["form"].tolist() == [[row["at"], row["pf"]] for row in form]
    assert lines["sampled (monte_carlo)"][-1].tolist() == [4, sampled[-1]["pf"]]
    zeros = [line.get_xydata().tolist() for line in axes.lines if line.get_marker() == "v"]
    assert zeros[-1] == [[1, sampled[0]["upper"]]]


def test_the_envelope_and_the_design_points_lie_on_its_two_lines(header):
    tables = header["exhibits"]["tables"]
    found = [row for row in tables["diagram_points"] if row["kind"] == "design point"]
    assert {row["at"] for row in found} == {1, 2, 4}
    for row in [*tables["diagram_boundary"], *found]:
        low, high = sorted([row["x"], row["y"]])
        assert high + low * 0.7 / 0.3 == close(1, 1e-4)


def test_a_sharp_corner_is_found():
    case = shipped("header", analyses={"mean": MEAN})
    case["material"]["envelope"] = {"type": "bilinear", "creep": 0.01, "fatigue": 0.1}
    envelope = solved(case)["exhibits"]["tables"]["diagram_boundary"]
    assert min(math.dist((r["x"], r["y"]), (0.01, 0.1)) for r in envelope) < 1e-4


def test_a_band_and_an_input_have_their_closed_forms():
    heat = {"distribution": "normal", "mean": "500 degC", "std": "9 degC"}
    case = formula_case("1 + k * t / (1 h)", below=0.5, k=lognormal(0, 0.5), heat=heat)
    case["outputs"]["h"] = "heat"
    tables = solved(case | {"at": ["10 h"], "analyses": {"form": FORM}})["exhibits"]["tables"]
    last = tables["courses"][-1]
    exact = 1 + 10 * np.exp(0.5 * norm.ppf([0.05, 0.5, 0.95]))
    assert [last[name] for name in ("q05", "q50", "q95")] == close(list(exact), 0.005)
    given = tables["random_inputs"][0]
    assert (given["mean"], given["std"], given["unit"]) == (500, 9, "degC")


def test_exhibits_repeat_and_a_broken_one_costs_nothing_else(monkeypatch):
    loaded = study(shipped("header", analyses={"mean": MEAN}))
    result = run_study(loaded, ["mean"], Threads(1))
    assert with_exhibits(result, loaded) == with_exhibits(result, loaded)
    monkeypatch.setattr(diagram, "points", lambda *_: 1 / 0)
    broken = with_exhibits(result, loaded)
    assert broken["analyses"] == result["analyses"]
    assert "diagram_points could not be made" in report_of(broken)["report.html"].decode()


@pytest.mark.parametrize(
    ("status", "verdict", "tone", "text"),
    [
        ("ok", None, "neutral", "Solved"),
        ("ok", UNMET, "failed", "A requirement is not met"),
        ("warning", UNMET | {"met": True}, "warning", "The requirement is met, with warnings"),
        ("failed", UNMET | {"met": True}, "failed", "An analysis failed"),
    ],
)
def test_the_headline(status, verdict, tone, text):
    first = {"status": "ok"} | ({"require": verdict} if verdict else {})
    found = headline({"provenance": {}, "analyses": {"a": first, "b": {"status": status}}})
    assert (found.tone, found.text) == (tone, text)


def test_a_partial_or_edited_result_is_not_called_met(cli):
    gates = {name: FORM | {"require": {"pf_below": p}} for name, p in (("a", 0.1), ("b", 1e-9))}
    Path("c.yaml").write_text(json.dumps(formula_case("3 - x") | {"analyses": gates}))
    stored = Path("results/c/result.json")
    cli("run", "c.yaml", "--only", "a")
    found = headline(read_result(stored.parent))
    assert (found.tone, "not judged: b." in found.detail) == ("warning", True)
    cli("run", "c.yaml", "--only", "b", status=1)
    assert headline(read_result(stored.parent)).text == "A requirement is not met"
    stored.write_text(stored.read_text().replace('"met": false', '"met": true'))
    assert headline(read_result(stored.parent)).text == "These results were edited"
    assert "result.json was edited: b" in cli("run", "c.yaml", "--only", "a").stderr


def test_users_text_stays_text():
    text = "<script>x</script>$\\frac{$ &amp;]]>-->蒸"
    case = formula_case("x + y", below=-3) | {"title": text + "\x1b\0", "analyses": {"_a": FORM}}
    case["limit_states"] = {text: case["limit_states"]["failure"]}
    result = solved(case)
    result["analyses"]["_a"] |= {"notes": [text], "require": UNMET | {"reasons": [text]}}
    result["provenance"] |= {"set": {text: text}, "case": "\udc80"}
    page, plots = reported(result)
    assert "script" not in page.tags
    assert page.text.count(text) >= 8
    assert text in plots["probability"]
    assert "_a (form)" in plots["probability"]
    assert "required: below 1e-9" in plots["probability"]


def test_a_fit_marks_its_run_outs():
    result = solved(ROOT / "docs" / "guides" / "first_assessment" / "fit.yaml")
    tests = result["analyses"]["best"]["tables"]["residuals"]
    lines = drawn(next(fits.plots(View(result)))).lines
    marked = [tuple(xy) for line in lines if line.get_marker() == ">" for xy in line.get_xydata()]
    stopped = [(row["observed"], row["stress [MPa]"]) for row in tests if row["runout"]]
    assert stopped
    assert sorted(marked) == sorted(stopped)


def test_a_crack_and_a_noisy_damage_have_their_courses():
    assert "Crack size" in reported(solved(CASES / "edge_crack.yaml"))[1]["growth"]
    paths = {"method": "sde", "samples": 2000, "seed": 1}
    result = solved(shipped("ductile_damage", analyses={"paths": paths}))
    assert "simulated paths" in reported(result)[1]["course"]
    band = {row["at"]: row for row in result["exhibits"]["tables"]["courses"]}[0.2]
    rows = result["analyses"]["paths"]["tables"]["statistics"]
    (row,) = [each for each in rows if (each["output"], each["at"]) == ("damage", 0.2)]
    assert [band["q05"], band["q95"]] == close([row["q05"], row["q95"]], 0.02)


def synthetic(tables, swept=()):
    analysis = {"method": "new", "status": "ok", "notes": [], "seconds": 1.0, "seed": None}
    origin = {"case": "c", "case_sha256": "0", "versions": {}}
    result = {"format": 1, "title": None, "model": "new", "provenance": origin}
    return result | {"sweep": list(swept), "analyses": {"a": analysis | {"tables": tables}}}


def risk(pf, **place):
    bounds = {"pf": pf, "lower": pf / 2, "upper": 2 * pf, "status": "ok"}
    return {"limit_state": "failure", "at": 1.0, "at_unit": "h"} | place | bounds


@pytest.mark.verify
def test_a_large_sweep_gives_a_small_report_with_its_worst_point():
    grid = [(s, float(n)) for s in range(100) for n in range(1, 101)]
    rows = [risk(1e-14 * 1.2**s * n, stress=f"{s} MPa", count=n) for s, n in grid]
    rows[4321] = risk(0.123, stress="43 MPa", count=22.0)
    result = synthetic({"probability": rows}, ["stress", "count"])
    html = report_of(result)["report.html"].decode()
    assert len(html) < 1_000_000
    assert "where stress = 43 MPa, count = 22" in html
    assert "could not be" not in html
    surface = drawn(next(sweeps.plots(View(result))))
    assert (surface.get_xlabel(), surface.get_xlim()) == ("stress [MPa]", (0, 99))


def test_points_of_a_sweep_may_have_their_own_ages():
    rows = [
        risk(0.1, at=at, plan=plan, n=n) for at, plan in ((1.0, "x"), (2.0, "y")) for n in (1, 2)
    ]
    assert "sweep" in reported(synthetic({"probability": rows}, ["plan", "n"]))[1]


def test_many_locations_and_unknown_tables():
    ranking = [risk(0.1 / n, rank=n, location=f"weld {n}") for n in range(1, 1001)]
    tables = {
        "probability": [risk(row["pf"], limit_state=row["location"]) for row in ranking],
        "ranking": ranking,
        "novel": [{"x": None}],
    }
    page, plots = reported(synthetic(tables))
    assert re.findall(r"weld (\d+)", plots["ranking"]) == [str(n) for n in range(1, 21)]
    assert "novel.csv" in page.text
    assert len(page.text) < 40_000


@pytest.mark.verify_after(3)
@pytest.mark.parametrize("pf", [0.0, 1.0, 1e-300, None])
@pytest.mark.parametrize("swept", [[], ["x"]])
def test_degenerate_numbers_can_be_drawn(pf, swept):
    rows = [risk(0.0, at=float(at), x=float(x)) | {"pf": pf} for x in range(5) for at in range(5)]
    rows[-1]["upper"] = 1e-6
    page, _ = reported(synthetic({"probability": rows if swept else rows[-5:]}, swept))
    assert "Probability of having failed" in page.text


@pytest.mark.verify
@pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on the PATH")
def test_every_shipped_report_in_a_browser(cli):
    from support.browser import inspected, printed_pages

    for case in sorted(CASES.glob("*.yaml")):
        if case.stem == "tube_fe" and not shutil.which("ccx"):
            continue
        cli("run", case, "--out", case.stem, "--report", "--allow-commands")
        report = Path(case.stem, "report.html").absolute()
        assert "could not be" not in report.read_text(encoding="utf-8"), case
        for width in (500, 1200):
            seen = inspected(report, width)
            assert seen["plots"] == len(list(report.parent.glob("plots/*.svg"))), case
            assert (seen["overflows"], seen["clipped"], seen["fetched"]) == (False, [], 0), case
        assert 1 <= printed_pages(report) <= 25, case
