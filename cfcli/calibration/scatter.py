"""How a calibration case states the scatter of its tests, within heats and between them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Any

from cfcli.calibration.response import Response
from cfcli.core.notes import NoteCode
from cfcli.inputs.data.table import Table
from cfcli.inputs.errors import Reported, flow_text, quoted
from cfcli.inputs.schema import POSITIVE
from cfcli.inputs.scope import Scope
from cfcli.inputs.units.quantities import NONE
from cfcli.inputs.values import Value, value
from cfcli.inputs.yaml.document import as_raw
from cfcli.materials.law_file import BY_LEVEL
from cfcli.materials.life.table import LifeTable
from cfcli.materials.specimens import Specimens, unread_heat_column


def read_stds(
    log_std: Any, std: Any, responses: Sequence[Response], written: dict[str, Any], scope: Scope
) -> list[Value]:
    """Read the scatter, as one value or one for each level, and add it to `written`."""
    key, response = "log_std" if std is None else "std", responses[0]
    if std is not None and (log_std is not None or response.role != "life"):
        cause = "it takes the place of log_std, for lives."
        scope.error(("std",), "does not apply", cause, "remove it.")
    raw = written[key] = (log_std if std is None else std) or as_raw("fit", (key,))
    raws = [raw]
    if raw == BY_LEVEL and key == "log_std":
        if not isinstance(response.law, LifeTable) or len(responses) > 1:
            scope.error((key,), "does not apply", "only a table has levels.", "write fit.")
            raise Reported
        raws = [as_raw("fit", (key, index)) for index in range(len(response.law.levels))]
    kind = Annotated[Value, value(NONE if key == "log_std" else response.dimension, POSITIVE)]
    return [scope.read(kind, each, (key,)) for each in raws]


def read_heat_std(
    raw: Any, data: Specimens, tests: Table, written: dict[str, Any], scope: Scope
) -> Value | None:
    """Read the scatter between heats, and add it to `written`. Without heats, return None."""
    path = ("heat_log_std",)
    if "heat" not in tests.texts:
        if raw is not None:
            cause = "the tests do not say which heat each is of."
            scope.error(path, "does not apply", cause, "give data a column heat, or remove it.")
        _remark_on_pooling(data, tests, scope)
        return None
    if "std" in written or written["log_std"] == BY_LEVEL:
        key = "std" if "std" in written else "log_std"
        cause = "heats need one scatter of ln life within them."
        scope.error((key,), "does not go with heats", cause, "remove it, or the column heat.")
    written["heat_log_std"] = raw = raw or as_raw("fit", path)
    between: Value | None = scope.read(Annotated[Value, value(within=POSITIVE)], raw, path)
    is_free = {
        key: (unknown := scope.unknowns.get((key,))) is not None and unknown.prior is None
        for key in ("log_std", "heat_log_std")
    }
    sizes, has_earlier = Counter(tests.texts["heat"]), ("prior",) in scope.document.values
    if is_free["heat_log_std"] and not has_earlier:
        fix = "give heat_log_std a value or a prior, or remove the column heat."
        if len(sizes) == 1:
            scope.error(data.path, "has only one heat", "that shows no scatter between heats.", fix)
        elif max(sizes.values()) == 1 and is_free["log_std"]:
            cause = "the scatter within heats cannot then be told from that between them."
            scope.error(data.path, "has only one test of each heat", cause, fix)
    return between


def _remark_on_pooling(data: Specimens, tests: Table, scope: Scope) -> None:
    """Say so where a column that is not read seems to name heats."""
    if (name := unread_heat_column(tests)) is not None:
        fault = f"does not read the column {quoted(name)}"
        cause = "its tests count as independent, so the intervals are too narrow if heats differ"
        scope.warn(
            NoteCode.DATA_MAY_BE_MISREAD,
            data.path,
            fault,
            f"{cause}.",
            f"add heat: {{column: {flow_text(name)}}}.",
        )
