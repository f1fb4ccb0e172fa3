"""Say why an archive of an earlier release fails to verify."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from cfcli.inputs.yaml.document import leaves
from cfcli.study.archive.comparison import Difference
from cfcli.study.archive.corrections import Release, corrections_since
from cfcli.study.case_source import CaseSource
from cfcli.study.versions import versions


def earlier_release(archived_versions: Mapping[str, str]) -> Release | None:
    """Return the release that made an archive, if it came before the one that is running."""
    then = Release.parse(archived_versions.get("cfcli", ""))
    now = Release.parse(versions()["cfcli"])
    return then if then and now and then < now else None


def is_of_earlier_code(archived_versions: Mapping[str, str]) -> bool:
    """Return whether an earlier release made an archive, or another build of this release.

    Builds that share a version number may still differ in their algorithms.
    """
    now = versions()
    if archived_versions.get("cfcli") == now["cfcli"]:
        return archived_versions.get("build") != now["build"]
    return earlier_release(archived_versions) is not None


def reasons_for(faults: Sequence[Difference], release: Release, source: CaseSource) -> list[str]:
    """Return a sentence for each correction since the release that can explain these faults.

    The signs in a case show that a correction can apply, not that it did. A new warning is its own
    reason, and a change of a whole analysis follows from its rows, so neither is explained here.
    """
    moved = [fault for fault in faults if fault.table and not fault.warning]
    lines = (f"{path}: {value}" for path, value in leaves(source.document().root))
    candidates = corrections_since(release, lines)
    certain = [c for c in candidates if any(c.row_gains in fault.row_gains for fault in moved)]
    reasons = [f"Corrected in {each.release}: {each.reason}." for each in certain]
    if all(any(c.row_gains in fault.row_gains for c in certain) for fault in moved):
        return reasons
    likely = [each for each in candidates if each.row_gains is None]
    hedge = "Probably" if len(likely) == 1 else "Perhaps"
    reasons += [f"{hedge} because of a correction in {c.release}: {c.reason}." for c in likely]
    if not likely:
        reasons.append(f"No known correction since {release} explains the numbers that have moved.")
    return reasons
