"""A batch as JUnit XML: a suite for each case, and a test for each analysis."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from cfcli.report.batch_summary import AnalysisSummary, CaseSummary
from cfcli.report.folder import FolderError
from cfcli.report.single_file import check_file, replacing

# XML cannot hold these even as references; and the rest of them would steer a terminal.
_FORBIDDEN = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def check_junit(path: Path) -> None:
    """Refuse to overwrite another kind of file.

    `--junit cases/*.yaml`, with the file's name left out, must not cost a case.
    """
    check_file(path)
    if path.suffix.lower() != ".xml" and path.is_file() and path.stat().st_size:
        with path.open("rb") as file:
            if b"<testsuite" not in file.read(1000):
                cause, fix = "--junit would overwrite it.", "give --junit the name of an XML file."
                raise FolderError(path, "this is not a JUnit file", cause, fix)


def write_junit(path: Path, cases: Sequence[CaseSummary]) -> None:
    """Write the outcome of a batch as a JUnit file, with one test for each analysis."""
    root = Element("testsuites", name="cfcli")
    for case in cases:
        suite = _add(root, "testsuite", name=case["case"])
        place = {"classname": case["case"], "file": case["file"]}
        if case["errors"]:
            test = _add(suite, "testcase", name=case["case"], time="0", **place)
            _fault(test, "error", case["outcome"], case["errors"])
        for name, analysis in case["analyses"].items():
            seconds = 0.0 if case["skipped"] else analysis["seconds"]
            test = _add(suite, "testcase", name=name, time=f"{seconds:.3f}", **place)
            _describe(test, analysis, is_stored=case["skipped"])
    for element in [*root, root]:
        tests = list(element.iter("testcase"))
        for key, tag in (("tests", "testcase"), ("failures", "failure"), ("errors", "error")):
            element.set(key, str(len(list(element.iter(tag)))))
        element.set("time", f"{sum(float(test.attrib['time']) for test in tests):.3f}")
    indent(root)
    with replacing(path) as file:
        file.write(tostring(root, encoding="utf-8", xml_declaration=True) + b"\n")


def _describe(test: Element, analysis: AnalysisSummary, *, is_stored: bool) -> None:
    verdict = analysis.get("require")
    reasons = verdict["reasons"] if verdict else []
    if analysis["status"] == "failed":
        _fault(test, "error", "failed", [*analysis["notes"], *reasons])
    elif verdict and not verdict["met"]:
        _fault(test, "failure", "not_met", reasons)
    lines = [f"{analysis['method']}: {analysis['status']}", *analysis["notes"]]
    lines += ["The case is unchanged, so this is its stored result."] if is_stored else []
    _add(test, "system-out").text = _text("\n".join(lines))


def _fault(test: Element, tag: str, kind: str, reasons: list[str]) -> None:
    message = reasons[0].partition("\n")[0] if reasons else kind
    _add(test, tag, type=kind, message=message).text = _text("\n".join(reasons))


def _add(parent: Element, tag: str, **attributes: str) -> Element:
    return SubElement(parent, tag, {key: _text(value) for key, value in attributes.items()})


def _text(text: str) -> str:
    return _FORBIDDEN.sub(lambda found: found[0].encode("unicode_escape").decode(), text)
