"""A table of regressions, as text, HTML and LaTeX.

A *row* is a list of cells as text, its label first. A *block* is the rows between two rules.
"""

import html
import re
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from .._support.text import escape_formula, escape_latex

# A figure that needs more decimals than this is written with an exponent.
_MOST_DECIMALS = 9


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """A table of fits, made by `compare`. It prints as text, and shows as HTML in a notebook.

    Attributes
    ----------
    params, std_errors, p_values : DataFrame
        A row for each term and a column for each fit, with NaN where it has none.
    statistics : DataFrame
        The rows beneath the terms, unrounded.
    notes : tuple of str
        The kinds of standard error, and whatever else a reader must know.
    digits : int
        The significant digits shown.
    stars : tuple of float
        The p-values below which an estimate gets one star, two and so on.

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> region = gs.cross_section(gs.datasets.load_baltimore(), "County", transform="log")
    >>> table = gs.compare({"OLS": gs.Linear().fit(region)})
    >>> table.to_frame().loc["Estimator", "OLS"]
    'OLS'
    """

    params: pd.DataFrame
    std_errors: pd.DataFrame
    p_values: pd.DataFrame
    statistics: pd.DataFrame
    notes: tuple[str, ...]
    digits: int
    stars: tuple[float, ...]

    def _format_value(self, value: Any) -> str:
        """Write a float to the table's significant digits, and a count or a text in full."""
        if isinstance(value, str):
            return value
        if isinstance(value, int):
            return f"{value:,}"
        if pd.isna(value):
            return ""
        scientific = f"{value:.{self.digits - 1}e}"
        exponent = int(scientific.partition("e")[2])
        decimals = max(self.digits - 1 - exponent, 0)
        return scientific if decimals > _MOST_DECIMALS else f"{value:,.{decimals}f}"

    def _format_estimate(self, estimate: float, p_value: float) -> str:
        """Write an estimate, followed by the stars that its p-value earns."""
        star_count = sum(p_value < level for level in self.stars)
        return self._format_value(estimate) + "*" * star_count

    def _format_std_error(self, std_error: float) -> str:
        return "" if np.isnan(std_error) else f"({self._format_value(std_error)})"

    def _format_statistic(self, label: Any, value: Any) -> str:
        """Write a value in the row of statistics that has this label."""
        # Likelihoods are compared by their differences, so their decimals count at any size.
        if label in ("Log-likelihood", "AIC", "BIC") and pd.notna(value):
            return f"{value:,.2f}"
        return self._format_value(value)

    def to_frame(self) -> pd.DataFrame:
        """Return the table's cells as text, for ``to_excel`` or ``to_markdown``.

        Returns
        -------
        DataFrame
            A column for each fit. Each term's row is followed by one of standard errors.
        """
        labels = []
        rows = []
        for position, term in enumerate(self.params.index):
            estimates = self.params.iloc[position]
            labels += [term, ""]
            rows.append(list(map(self._format_estimate, estimates, self.p_values.iloc[position])))
            rows.append(list(map(self._format_std_error, self.std_errors.iloc[position])))
        for label, values in self.statistics.iterrows():
            labels.append(label)
            rows.append([self._format_statistic(label, value) for value in values])
        return pd.DataFrame(rows, index=labels, columns=self.params.columns)

    def to_csv(self) -> str:
        """Return the cells as comma-separated text, with the notes beneath.

        A name that a spreadsheet would run as a formula gains a leading ``'``.
        """
        table = pd.concat([self.to_frame(), pd.DataFrame(index=list(self.notes))])
        table = table.fillna("").map(escape_formula)
        table = table.rename(index=escape_formula, columns=escape_formula)
        return table.to_csv(lineterminator="\n")

    def _split_into_blocks(self) -> list[list[list[str]]]:
        """Split the table into the heading, the terms if there are any, and the statistics."""
        rows = [list(row) for row in self.to_frame().itertuples()]
        heading = ["", *self.params.columns]
        term_rows = 2 * len(self.params)
        return [block for block in ([heading], rows[:term_rows], rows[term_rows:]) if block]

    def _pad_cells(self, row: list[str]) -> list[str]:
        """Pad a row's cells on the right, so that digits line up whatever stars follow them."""
        room = max(len(self.stars), 1)
        padded = [row[0]]
        for cell in row[1:]:
            suffix_length = len(cell) - len(cell.rstrip("*)"))
            padded.append(cell + " " * (room - suffix_length))
        return padded

    def __repr__(self) -> str:
        blocks = [list(map(self._pad_cells, block)) for block in self._split_into_blocks()]
        label_width, *widths = np.max([list(map(len, row)) for row in chain(*blocks)], axis=0)
        rule = "-" * (label_width + sum(widths) + 2 * len(widths))
        lines = [rule]
        for block in blocks:
            for label, *cells in block:
                lines.append("  ".join([label.ljust(label_width), *map(str.rjust, cells, widths)]))
            lines.append(rule)
        return "\n".join(line.rstrip() for line in [*lines, *self.notes])

    def to_html(self) -> str:
        """Return the table as HTML, with its few styles in line."""
        (heading,), *body = self._split_into_blocks()
        rules = 'style="border-top:1px solid;border-bottom:1px solid"'
        lines = ['<table style="border-collapse:collapse">']
        lines.append(f"<thead {rules}>{_write_html_row(heading, 'th')}</thead>")
        for block in body:
            lines.append(f"<tbody {rules}>")
            lines += [_write_html_row(row, "td") for row in block]
            lines.append("</tbody>")
        notes = "<br/>".join(map(html.escape, self.notes))
        return "\n".join([*lines, "</table>", f"<p><small>{notes}</small></p>"])

    def _repr_html_(self) -> str:
        return self.to_html()

    def to_latex(self, caption: str | None = None, label: str | None = None) -> str:
        """Return the table as LaTeX, which needs the package booktabs.

        Parameters
        ----------
        caption, label : str, optional
            With either, the table floats. They are LaTeX, and are not escaped.

        Returns
        -------
        str
        """
        (heading,), *body = self._split_into_blocks()
        alignment = "l" + "c" * len(self.params.columns)
        lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule"]
        lines.append(" & ".join(map(escape_latex, heading)) + r" \\")
        for block in body:
            lines.append(r"\midrule")
            for row_label, *cells in block:
                row = [escape_latex(row_label), *map(_write_latex_cell, cells)]
                lines.append(" & ".join(row) + r" \\")
        lines += [r"\bottomrule", r"\end{tabular}"]
        notes = escape_latex(" ".join(self.notes))
        lines.append(rf"\par\smallskip{{\footnotesize {notes}\par}}")
        if caption or label:
            opening = [r"\begin{table}", r"\centering", rf"\caption{{{caption or ''}}}"]
            if label:
                opening.append(rf"\label{{{label}}}")
            lines = [*opening, *lines, r"\end{table}"]
        return "\n".join(lines) + "\n"


def _write_html_row(row: list[str], tag: str) -> str:
    """Write a row as HTML. `tag`, "th" or "td", is for the cells after its label."""
    label, *cells = map(html.escape, row)
    style = 'style="text-align:center;padding:0.1em 0.7em"'
    values = "".join(f"<{tag} {style}>{cell}</{tag}>" for cell in cells)
    return f'<tr><th style="text-align:left">{label}</th>{values}</tr>'


def _write_latex_cell(cell: str) -> str:
    """Write a number in math mode with its stars raised, and any other cell as escaped text."""
    match = re.fullmatch(r"(-?[\d.,]+)(\**)", cell)
    if not match:
        return escape_latex(cell)
    figure, stars = match.groups()
    figure = figure.replace(",", "{,}")  # or LaTeX puts a space after each comma
    return f"${figure}^{{{stars}}}$" if stars else f"${figure}$"
