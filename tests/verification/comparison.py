"""A table of a source, its rows, and how a row is judged."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from support.helpers import assert_bounded


def last_digit(text):
    digits, _, exponent = text.partition("e")
    return 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))


@dataclass(frozen=True)
class Tolerance:
    text: str
    allowed: Callable[[str, int], float]  # from a figure as written, and its column


def relative(share):
    text = f"{100 * share:g}%" if share >= 1e-4 else f"{share:.0e} relative".replace("e-0", "e-")
    return Tolerance(text, lambda figure, _: share * abs(float(figure)))


def within(amount):
    return Tolerance(f"±{amount:g}" if amount else "exact", lambda *_: amount)


def by_column(amounts, text):
    return Tolerance(text, lambda _, index: amounts[index])


DIGIT = Tolerance("last digit", lambda figure, _: 1.5 * last_digit(figure))


@dataclass(frozen=True)
class Reference:
    """Figures as their source writes them: `-` for none, `(1.2)` for one that is not judged."""

    kind: str
    figures: Sequence[str]
    tolerance: Tolerance | None

    @property
    def values(self):
        return [float(figure) for figure in self.figures]

    @property
    def allowance(self):
        return self.tolerance.text if any(map(_is_judged, self.figures)) else ""

    def shares(self, ours):
        """How much of its tolerance each value takes."""
        return [
            _share(value, figure, self.tolerance.allowed(figure, index))
            for index, (figure, value) in enumerate(zip(self.figures, ours, strict=True))
            if _is_judged(figure)
        ]


def _is_judged(figure):
    return figure != "-" and not figure.startswith("(")


def _share(value, figure, allowed):
    if value is None or value != value:
        return float("inf")
    return abs(value - float(figure)) / (allowed or 1e-300)


def published(figures, tolerance=None):
    return Reference("Published", figures.split(), tolerance)


def stated(words):
    """What a source says in words."""
    return Reference("Published", [f"({words})"], None)


def recomputed(figures, tolerance):
    return Reference("Recomputed", figures.split(), tolerance)


def computed(values, tolerance, style=".4e"):
    """Recomputed in this run. None gives no figure."""
    figures = ("-" if value is None else f"{value:{style}}" for value in values)
    return recomputed(" ".join(figures).replace("e-0", "e-"), tolerance)


def measured(values, tolerance):
    return Reference("Measured", [f"{value:.0f}" for value in values], tolerance)


def bounded(rows, reference, rel, slack=0.0):
    """The probabilities of rows that are ok, and whose bounds hold the reference's values."""
    for row, truth in zip(rows, reference.values, strict=True):
        wider = {"lower": row["lower"] * (1 - slack), "upper": row["upper"] * (1 + slack)}
        assert_bounded(row | wider, truth, rel + 2 * slack)
    return [row["pf"] for row in rows]


def ok(rows, key="pf"):
    assert all(row["status"] == "ok" for row in rows), rows
    return [row[key] for row in rows]


class Row:
    def __init__(self, label, ours, *references):
        self.label, self.references = label, references
        self.ours = list(ours) if isinstance(ours, list | tuple) else [ours]
        self.shares = [share for each in references for share in each.shares(self.ours)]
        assert self.shares, f"{label} is compared with nothing"

    @property
    def is_met(self):
        return max(self.shares) <= 1

    def __repr__(self):
        return f"{self.label}: {self.ours} against {[each.figures for each in self.references]}"


@dataclass(frozen=True)
class Table:
    title: str
    note: str
    rows: Callable[[], Iterator[Row]]
    columns: Sequence[str]  # none if each row is one value
    is_slow: bool  # then `make test` leaves it out
    needs_data: bool


@dataclass(frozen=True)
class Source:
    title: str
    citation: str
    tables: list[Table] = field(default_factory=list)

    def table(self, title, columns=(), *, slow=False, data=False):
        """Add a function that yields rows. Its docstring stands above them on the page."""

        def add(rows):
            paragraphs = (rows.__doc__ or "").split("\n\n")
            note = "\n\n".join(" ".join(paragraph.split()) for paragraph in paragraphs)
            self.tables.append(Table(title, note, rows, list(map(str, columns)), slow, data))
            return rows

        return add
