"""Run the tables, and lay them out as docs/verification.md."""

import math
import traceback
from pathlib import Path

from support.helpers import DATA, ROOT, anchor, markdown_table
from verification.comparison import last_digit

PAGE = ROOT / "docs/verification.md"
FRAME = Path(__file__).with_name("frame.md")
MISS = "**MISS**"
NOT_RERUN = "*Not rerun: `CFCLI_TEST_DATA` named no folder. These are the last figures that were.*"


def shown(row, index):
    """Our value, to the digits of the finest reference; to one more if that is a short one."""
    value, figures = row.ours[index], [each.figures[index].strip("()") for each in row.references]
    if isinstance(value, int):  # a count, which may have no reference
        return f"**{value}**"
    if set(figures) == {"-"}:
        return ""
    if value is None or not math.isfinite(value):
        return "none"
    finest = min((f for f in figures if f[-1].isdigit() and " " not in f), key=last_digit)
    mantissa, _, exponent = finest.partition("e")
    is_short = len(mantissa.lstrip("-0.").replace(".", "")) < 3 and value != float(finest)
    decimals = len(mantissa.partition(".")[2]) + is_short
    if not value and exponent:
        return "**0**"
    if not exponent:
        return f"**{round(value, decimals) + 0.0:.{decimals}f}**"
    mantissa, _, exponent = f"{value:.{decimals}e}".partition("e")
    return f"**{mantissa}e{int(exponent)}**"


def verdict(row):
    return f"{max(row.shares):.0%}" if row.is_met else MISS


def figures(reference):
    return ["" if figure == "-" else figure for figure in reference.figures]


def in_columns(table, rows):
    lines = []
    for row in rows:
        for each in row.references:
            label = row.label if each is row.references[0] else ""
            lines.append([label, each.kind, *figures(each), each.allowance, ""])
        ours = [shown(row, index) for index in range(len(table.columns))]
        lines.append(["", "**cfcli**", *ours, "", verdict(row)])
    return markdown_table(["", "", *table.columns, "Tolerance", "Used"], lines)


def in_lines(rows):
    present = {each.kind for row in rows for each in row.references}
    kinds = [kind for kind in ("Published", "Measured", "Recomputed") if kind in present]
    lines = []
    for row in rows:
        cells = {each.kind: figures(each)[0] for each in row.references}
        tolerances = "; ".join(dict.fromkeys(filter(None, (e.allowance for e in row.references))))
        references = [cells.get(kind, "") for kind in kinds]
        lines.append([row.label, *references, shown(row, 0), tolerances, verdict(row)])
    return markdown_table(["", *kinds, "cfcli", "Tolerance", "Used"], lines)


def laid_out(table, rows):
    grid = in_columns(table, rows) if table.columns else in_lines(rows)
    return "\n\n".join(filter(None, [table.note, grid]))


def stored(table):
    """Its part of the page as it stands."""
    text = PAGE.read_text(encoding="utf-8").partition(f"\n### {table.title}\n")[2]
    return text.partition("\n#")[0].replace(NOT_RERUN, "").strip()


def write(sources):
    """Write the page, and return the rows that miss."""
    parts, summary, misses = [], [], []
    for source in sources:
        parts += [f"## {source.title}", source.citation]
        rerun, broken = [], 0
        for table in source.tables:
            parts.append(f"### {table.title}")
            if table.needs_data and not DATA.is_dir():
                parts += [NOT_RERUN, stored(table)]
                continue
            print(table.title, flush=True)
            try:
                rows = list(table.rows())
            except AssertionError:  # of a status or of bounds
                parts.append(f"{MISS}: a check of its statuses or bounds failed.")
                misses.append(f"{table.title}: {traceback.format_exc()}")
                broken += 1
                continue
            parts.append(laid_out(table, rows))
            rerun += rows
            misses += [f"{table.title}: {row}" for row in rows if not row.is_met]
        summary.append(
            [f"[{source.title}](#{anchor(source.title)})", *map(str, counts(rerun, broken))]
        )
    header = [
        "Source",
        "Checks against published or measured values",
        "Against recomputed",
        "Misses",
    ]
    text = FRAME.read_text(encoding="utf-8").replace("{summary}", markdown_table(header, summary))
    PAGE.write_text(text.replace("{tables}", "\n\n".join(parts)), encoding="utf-8")
    return misses


def counts(rows, broken):
    judged = [
        (each.kind == "Recomputed", share)
        for row in rows
        for each in row.references
        for share in each.shares(row.ours)
    ]
    own = sum(is_recomputed for is_recomputed, _ in judged)
    return len(judged) - own, own, broken + sum(share > 1 for _, share in judged)
