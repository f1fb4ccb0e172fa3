"""Archives rerun alone, in any later version, and show what was altered.

To keep another: cfcli archive CASE --out tests/archives/NAME.zip
"""

import copy
import errno
import hashlib
import json
import shutil
import stat
import warnings
from pathlib import Path
from zipfile import ZIP_BZIP2, ZIP_DEFLATED, ZipFile, ZipInfo

import pytest

from cfcli.study.archive.comparison import compare
from cfcli.study.archive.packing import open_archive
from cfcli.study.registry import MODELS
from cfcli.study.sweep import read_study

from support.helpers import ROOT, as_text, formula_case, named

KEPT = sorted((ROOT / "tests/archives").glob("*.zip"))
# Each model has a quicker archive than these.
SLOW = ("crack_curve", "heats_and_candidates", "leak_before_break", "mesh", "pit_table")
SLOW += ("dated_surveys", "program_in_a_model", "tube_fe", "uneven_crack", "wall_loss")
SLOW += ("inspections", "known_and_own_heat")
CASE = formula_case("3 - x") | {"analyses": {"a": {"method": "integration"}}}
RESULT, MEMBER = "results/result.json", "case/c.yaml"


def members(path="a.zip"):
    with ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def repack(content, *, reseal=False):
    if reseal:
        sums = (
            f"{hashlib.sha256(v).hexdigest()}  {k}\n"
            for k, v in content.items()
            if k != "SHA256SUMS"
        )
        content["SHA256SUMS"] = "".join(sums).encode()
    with ZipFile("a.zip", "w", ZIP_DEFLATED) as archive:
        for name, data in content.items():
            archive.writestr(name, data)


@pytest.fixture
def packed(cli):
    Path("c.yaml").write_text(as_text(CASE))
    cli("archive", "c.yaml", "--out", "a.zip")
    return members()


@pytest.mark.parametrize("path", [named(path, path.stem, SLOW) for path in KEPT])
def test_a_kept_archive_still_verifies(cli, path):
    assert "\nVerified" in cli("verify", path, "--workers", 1).stdout


def test_an_archive_whose_result_was_wrong_does_not_verify(cli):
    """The build that made it counted a recurring future's largest cycle half a cycle late."""
    said = cli("verify", ROOT / "tests/archives/corrected/followed_join.zip", status=1).stdout
    assert "at 15 yr, survived 2, failure / pf" in said
    assert "at 4 yr, survived 2, failure / pf" not in said


def test_an_archive_without_a_random_stream_reruns_on_the_first():
    streams = {}
    for name in ("damage_summation", "second_stream"):
        with open_archive(ROOT / f"tests/archives/{name}.zip") as unpacked:
            jobs = read_study(unpacked.source).first.jobs
        streams[name] = [
            jobs[each].method.random_stream for each in {"sampled", "second"} & set(jobs)
        ]
    assert streams == {"damage_summation": [1], "second_stream": [2]}


def test_every_model_has_a_kept_archive():
    assert {json.loads(members(path)[RESULT])["model"] for path in KEPT} == set(MODELS)


def test_it_needs_nothing_but_itself(cli):
    """Files above the case and at absolute paths, a sweep over them, --set and a chosen seed."""
    shutil.copytree(ROOT / "docs/guides/first_assessment", "home/data")
    Path("home/cases").mkdir()
    text = Path("home/data/fit.yaml").read_text().replace("file: ", "file: ../data/")
    Path("home/cases/fit.yaml").write_text(text)
    cli("archive", "home/cases/fit.yaml", "--out", "fit.zip")
    law = members("fit.zip")["results/best/law.yaml"]
    for folder, content in (("data", law), ("cases", law.replace(b"source: ", b"source: x"))):
        Path("home", folder, "law.yaml").write_bytes(content)
    Path("home/data/pipe.yaml").rename("home/cases/pipe.yaml")
    laws = json.dumps(["law.yaml", str(Path("home/data/law.yaml").absolute())])
    settings = [f"sweep.material.creep_life.include={laws}", "at=[300 yr]"]
    settings += ["analyses={a: {method: monte_carlo, samples: 2000}}"]
    options = [word for each in settings for word in ("--set", each)]
    cli("archive", "home/cases/pipe.yaml", "--out", "pipe.zip", *options)
    shutil.rmtree("home")
    assert sum(name.startswith("files/") for name in members("pipe.zip")) == 2
    for name in ("fit.zip", "pipe.zip"):
        assert "are identical" in cli("verify", name, "--tolerance", 0).stdout
    assert {path.name for path in Path().iterdir()} == {"fit.zip", "pipe.zip"}


def test_a_file_that_the_archive_lacks_is_not_taken_from_this_machine(cli):
    data = ROOT / "docs/guides/first_assessment/rupture_tests.csv"
    cli("archive", data.with_name("fit.yaml"), "--out", "a.zip", "--set", f"data.file={data}")
    content = members()
    manifest, result = json.loads(content["manifest.json"]), json.loads(content[RESULT])
    manifest["files"] = result["provenance"]["inputs"] = {}
    changed = {"manifest.json": json.dumps(manifest).encode(), RESULT: json.dumps(result).encode()}
    repack(content | changed, reseal=True)
    assert "cannot be read" in cli("verify", "a.zip", status=2).stderr


def test_a_law_file_names_no_further_file(cli):
    """If it ever may, the archive must pack that file too."""
    cli("run", ROOT / "docs/guides/first_assessment/fit.yaml")
    shutil.copy(ROOT / "docs/guides/first_assessment/pipe.yaml", ".")
    law = Path("results/fit/best/law.yaml")
    law.with_name("inner.yaml").write_text(text := law.read_text())
    start, stop = text.index("\nlaw:"), text.index("\nlog_std:")
    law.write_text(text[:start] + "\nlaw: {include: inner.yaml}" + text[stop:])
    assert 'law lacks "type"' in cli("archive", "pipe.yaml", "--out", "a.zip", status=2).stderr


def test_an_unmet_require_is_archived_and_verifies(cli):
    Path("c.yaml").write_text(as_text(CASE))
    cli(
        "archive", "c.yaml", "--out", "a.zip", "--set", "analyses.a.require.pf_below=1e-9", status=1
    )
    cli("verify", "a.zip")


def test_any_altered_missing_or_added_member_is_found(cli, packed):
    for name in packed:
        repack(packed | {name: packed[name][::-1]})
        assert "was altered" in cli("verify", "a.zip", status=1).stdout
        repack({key: data for key, data in packed.items() if key != name})
        assert "is missing" in cli("verify", "a.zip", status=1).stdout
    repack(packed | {"extra.txt": b""})
    assert '"extra.txt" was added' in cli("verify", "a.zip", status=1).stdout
    for name in (MEMBER, "results/a/probability.csv"):
        repack(packed | {name: packed[name] + b"# x\n"}, reseal=True)
        assert "does not agree" in cli("verify", "a.zip", status=1).stdout


def test_another_number_is_shown_against_its_tolerance(cli, packed):
    for factor, status, said in (
        (1.001, 1, "BEYOND tolerance"),
        (1 + 1e-11, 0, "within tolerance:"),
    ):
        result = json.loads(packed[RESULT])
        result["analyses"]["a"]["tables"]["probability"][0]["pf"] *= factor
        repack(packed | {RESULT: json.dumps(result).encode()}, reseal=True)
        printed = cli("verify", "a.zip", status=status).stdout
        assert said in printed
        assert "a / probability / failure / pf: archived 0.0013" in printed
        assert "allowed" in printed
    cli("verify", "a.zip", "--tolerance", 1e-12, status=1)


def unusual(name="x", **attributes):
    info = ZipInfo(name)
    for key, value in attributes.items():
        setattr(info, key, value)
    return info


@pytest.mark.parametrize(
    ("member", "size", "said"),
    [
        *((name, 1, "is unsafe") for name in ("../x", "/x", "a/../../x", "..\\x", "C:x", MEMBER)),
        (unusual(external_attr=(stat.S_IFLNK | 0o777) << 16), 1, "is a link"),
        (unusual(compress_type=ZIP_BZIP2), 1, "packed by a method"),
        ("zeros", 20_000_000, "is too large"),
    ],
)
def test_an_unsafe_member_is_refused(cli, packed, member, size, said):
    with ZipFile("a.zip", "a", ZIP_DEFLATED) as archive, warnings.catch_warnings(action="ignore"):
        archive.writestr(member, bytes(size))
    assert said in cli("verify", "a.zip", status=2).stderr


def test_what_is_no_sound_archive_is_refused(cli, packed):
    whole = Path("a.zip").read_bytes()
    for content, said in [
        (packed | {MEMBER: bytes(3_000_000)}, "is too large"),
        (packed | {RESULT: b"[" * 100_000}, "is damaged"),
        (packed | {"manifest.json": b"{}"}, "is damaged"),
        (packed | {"manifest.json": b'{"archive_format": 2}'}, "a newer cfcli"),
    ]:
        repack(content, reseal=True)
        assert said in cli("verify", "a.zip", status=2).stderr
    repack({"x": b""})
    assert "not a cfcli archive" in cli("verify", "a.zip", status=2).stderr
    Path("a.zip").write_bytes(whole[:-50])
    assert "not a zip file" in cli("verify", "a.zip", status=2).stderr
    assert "cannot be read" in cli("verify", "absent.zip", status=2).stderr


def test_a_fault_while_writing_costs_no_file(cli, packed, monkeypatch):
    assert "in the way" in cli("archive", "c.yaml", "--out", "c.yaml", status=2).stderr
    before = {path: path.read_bytes() for path in Path().iterdir()}
    for fault, status in ((KeyboardInterrupt(), 130), (OSError(errno.ENOSPC, "No space"), 2)):

        def failing(*_, fault=fault):
            raise fault

        monkeypatch.setattr(ZipFile, "writestr", failing)
        cli("archive", "c.yaml", "--out", "a.zip", status=status)
        assert {path: path.read_bytes() for path in Path().iterdir()} == before


BOUNDED = {"limit_state": "f", "at": 1.0, "pf": 1e-20, "lower": 0.99e-20, "upper": 1.01e-20}
CHAIN = {"parameter": "p", "estimate": 10.0, "std": 1.0, "ess": 10_000.0}
POINT = {"design_point": 1, "variable": "R", "design_value": 0.0, "unit": "MPa", "alpha": 0.6}
PAIR = {"parameter": "p", "other": "q", "correlation": 0.5, "covariance": 2.0}


def holding(tables, **files):
    analysis = {"method": "m", "status": "ok", "tables": tables, "files": files}
    inputs = [{"variable": "R", "std": 30.0, "unit": "MPa"}]
    return {"analyses": {"a": analysis}, "exhibits": {"tables": {"random_inputs": inputs}}}


@pytest.mark.parametrize(
    ("table", "row", "within", "beyond"),
    [
        ("probability", BOUNDED, {"pf": 1.019e-20}, {"pf": 1.021e-20}),
        ("probability", BOUNDED, {"note": "new words", "new": 1}, {"status": "warning"}),
        ("probability", BOUNDED, {"at": 1 + 1e-13}, {"at": 2.0}),
        ("probability", BOUNDED, {"upper": 1.02e-20}, {"upper": None}),
        ("probability", BOUNDED | {"upper": None}, {"pf": 1.0009e-20}, {"pf": 1.0011e-20}),
        ("outputs", {"output": "x", "value": 1.0}, {"value": 1.00009}, {"value": 1.00011}),
        ("outputs", {"output": "x", "value": 0.0}, {"value": 1e-15}, {"value": 1e-9}),
        ("statistics", {"mean": 0.0, "std": 1.0}, {"mean": 0.019}, {"mean": 0.021}),
        ("parameters", CHAIN, {"estimate": 10.19, "ess": 5.0}, {"estimate": 10.21}),
        ("importance", POINT, {"alpha": 0.609}, {"alpha": 0.611}),
        ("importance", POINT, {"design_value": 0.29}, {"design_value": 0.31}),
        ("distribution", {"output": "x", "value": 1.0}, {"value": 1.039}, {"value": 1.041}),
        ("shares", {"share": 0.5, "samples": 10_000}, {"share": 0.52}, {"share": 0.521}),
        ("correlations", PAIR, {"correlation": 0.5009}, {"correlation": 0.5011}),
        ("correlations", PAIR, {"covariance": 2.011}, {"covariance": 2.013}),
        ("residuals", {"row": 2, "residual": 0.0}, {"residual": 9e-4}, {"residual": 1.1e-3}),
        ("novel", {"x": 1.0}, {"x": 1.00009}, {"x": 1.00011}),
    ],
)
def test_the_documented_tolerances(table, row, within, beyond):
    status = {"status": "ok"} if "status" in beyond else {}
    archived = holding({"statistics": [{"output": "x", "std": 2.0}], table: [row | status]})
    for change, is_fault in ((within, False), (beyond, True)):
        rerun = copy.deepcopy(archived)
        rerun["analyses"]["a"]["tables"][table][0] |= change
        assert bool(compare(archived, rerun).faults) == is_fault


def test_design_points_may_swap_and_a_trace_may_differ():
    def result(alphas, beta):
        points = [POINT | {"design_point": n, "alpha": a} for n, a in enumerate(alphas, start=1)]
        return holding({"importance": points, "convergence": [{"beta": beta}]})

    found = compare(result([0.6, -0.6], 1.0), result([-0.6, 0.6], 2.0))
    assert [(each.table, each.decides) for each in found.differences] == [("convergence", False)]


def test_the_uncertainty_of_a_fitted_law_is_compared():
    def result(root):
        return holding({}, **{"law.yaml": f"uncertainty:\n  root: [[1e-05, {root}]]"})

    assert not compare(result(0.5), result(0.504)).faults
    assert [each.row for each in compare(result(0.5), result(0.506)).faults] == [
        "uncertainty.root.0.1"
    ]
