"""A comparison as one HTML file in the style of a report, with no scripts and no links out."""

from __future__ import annotations

from cfcli import __version__
from cfcli.report.comparison.curves import plots
from cfcli.report.comparison.rows import foremost, row_of
from cfcli.report.comparison.whole import Comparison
from cfcli.report.page import inline_svg, template
from cfcli.report.plots.canvas import to_svg
from cfcli.report.review.view import authorship_of
from cfcli.report.table_names import TITLES

# By this a later comparison knows a file that it may replace.
MARK = '<meta name="generator" content="cfcli compare">'
_MOST_ROWS = 40
_MOST_CHANGES = 200


def comparison_page(comparison: Comparison) -> bytes:
    """Return the content of the page."""
    figures = []
    for index, plot in enumerate(plots(comparison)):
        svg, caption = to_svg(plot, f"comparison-{index}")
        figures.append((plot.title, inline_svg(svg), caption))
    text = template("comparison/comparison.html.jinja").render(
        comparison=comparison,
        sides={"Old": comparison.old, "New": comparison.new},
        authorship=authorship_of,
        figures=figures,
        rows=lambda pairs: [row_of(pair) for pair in foremost(pairs, _MOST_ROWS)],
        titles=TITLES,
        most_changes=_MOST_CHANGES,
        version=__version__,
    )
    return text.encode()
