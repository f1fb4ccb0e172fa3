"""Print what `verify` found, from the harmless differences to the verdict on the last line."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from cfcli.cli.output import show
from cfcli.inputs.errors import printable
from cfcli.report.abridging import without_figures
from cfcli.report.result import ResultCell
from cfcli.study.archive.comparison import Comparison, Difference
from cfcli.study.archive.packing import Manifest
from cfcli.study.archive.release_rules import Excuse
from cfcli.study.case_source import sha256_of

_MOST_HARMLESS = 10  # of each kind, so that they do not bury the differences that matter
_OWN_ERRORS = (
    "each answer's own error bounds; without any, 0.1% of a probability and 0.01% of an output"
)


def print_lines(*lines: str) -> None:
    """Print lines that may hold an archive's text. A leading newline gives a blank line."""
    for line in lines:
        show("\n" * line.startswith("\n") + printable(line.removeprefix("\n")))


def print_origin(file: Path, manifest: Manifest, now: Mapping[str, str]) -> None:
    """Say when the archive was made, and how its software differs from the versions `now`."""
    then = manifest["versions"]
    changes = [
        f"{name} {then[name]} -> {now.get(name)}" for name in then if then[name] != now.get(name)
    ]
    print_lines(
        f"{file}, made {manifest['created']}, matches its checksums.",
        f"Its SHA-256 is {sha256_of(file)}",
        f"Software: {', '.join(changes) or 'the same'}",
    )


def print_comparison(
    comparison: Comparison, maker: str | None, reasons: Sequence[str], *, show_all: bool
) -> None:
    """List the differences by kind, then the reasons for any that fail, and then the verdict.

    `maker` names the release or the build that made the archive, if its algorithms may differ.
    """
    if comparison.tolerance is not None:
        print_lines(f"Tolerance: {comparison.tolerance:g}, relative, in every table")
    else:
        print_lines(f"Tolerance: {_OWN_ERRORS}")
        if maker:
            print_lines(f"The archive is of {maker}, so the errors of both runs count.")
    for heading, found in _harmless_groups(comparison).items():
        if found:
            _print_group(heading, found, len(found) if show_all else _MOST_HARMLESS)
    if faults := comparison.faults:
        _print_group("Differences BEYOND tolerance", faults, len(faults))
    if reasons:
        print_lines("\nWhy:", *(f"  {reason}" for reason in reasons))
    print_lines(f"\n{_verdict(comparison)}")


def _harmless_groups(comparison: Comparison) -> dict[str, list[Difference]]:
    """Return the differences that do not fail, by heading, with the largest first."""
    largest = sorted(comparison.differences, key=lambda each: -each.share)
    return {
        "Differences within tolerance": [
            each for each in largest if each.decides and each.is_within and not each.excuse
        ],
        "Differences in supporting tables, which do not decide": [
            each for each in largest if not each.decides
        ],
    } | {excuse.value: [each for each in largest if each.excuse is excuse] for excuse in Excuse}


def _print_group(heading: str, found: list[Difference], most: int) -> None:
    print_lines(f"\n{heading}:", *(f"  {_described(each)}" for each in found[:most]))
    if most < len(found):
        print_lines(f"  and {len(found) - most} more; --all lists them")
    print_lines(*(f"  The rerun warns: {warning}" for warning in _new_warnings(found)))


def _new_warnings(found: list[Difference]) -> Iterator[str]:
    """Yield one warning of each kind. Those of one kind differ only in their figures."""
    kinds: dict[str, str] = {}
    for each in found:
        if each.warning and each.excuse in (None, Excuse.ADVICE):
            kinds.setdefault(without_figures(each.warning), each.warning)
    yield from kinds.values()


def _described(each: Difference) -> str:
    def shown(cell: ResultCell) -> str:
        return "none" if cell is None else cell if isinstance(cell, str) else f"{cell:.10g}"

    place = " / ".join(filter(None, (each.analysis, each.table, each.row, each.column)))
    text = f"{place}: archived {shown(each.archived)}, now {shown(each.rerun)}"
    if each.size is not None:
        text += f"; off by {each.size:.2g}"
        if each.decides and (each.is_within or each.excuse is None):
            text += f", allowed {each.allowed or 0:.2g}"
    return text


def _verdict(comparison: Comparison) -> str:
    count = comparison.numbers
    if faults := comparison.faults:
        return f"NOT verified: beyond tolerance in {len(faults)} of {count} numbers or statuses."
    if not comparison.differences:
        return f"Verified: all {count} numbers are identical."
    verdict = f"Verified: {count} numbers are compared, and every answer is within tolerance."
    if any(each.excuse is Excuse.ADVICE for each in comparison.differences):
        verdict += " But some now have a warning: read it above."
    return verdict
