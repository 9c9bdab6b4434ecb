"""A table of regressions, as text, HTML and LaTeX."""

import html
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .._support.text import escape_formula, latex_text


@dataclass(frozen=True, repr=False, eq=False)
class Comparison:
    """A table of fits. It prints as text, and shows as HTML in a notebook.

    Attributes
    ----------
    params, std_errors, p_values : DataFrame
        A row for each term and a column for each fit, with NaN where it has none.
    statistics : DataFrame
        The rows beneath the terms, unrounded.
    notes : tuple of str
        The kinds of standard error, and whatever else a reader must know.
    """

    params: pd.DataFrame
    std_errors: pd.DataFrame
    p_values: pd.DataFrame
    statistics: pd.DataFrame
    notes: tuple[str, ...]
    digits: int
    stars: tuple[float, ...]

    def _figure(self, value: Any) -> str:
        if isinstance(value, str | int):
            return f"{value:,}" if isinstance(value, int) else value
        if pd.isna(value):
            return ""
        rounded = f"{value:.{self.digits - 1}e}"
        decimals = self.digits - 1 - int(rounded.partition("e")[2])
        return rounded if decimals > 9 else f"{value:,.{max(decimals, 0)}f}"

    def _statistic(self, name: Any, value: Any) -> str:
        # Likelihoods are compared by their differences, so their decimals count at any size.
        if name in ("Log-likelihood", "AIC", "BIC") and pd.notna(value):
            return f"{value:,.2f}"
        return self._figure(value)

    def to_frame(self) -> pd.DataFrame:
        """The table's cells as text, for ``to_excel`` or ``to_markdown``."""
        rows = []
        tables = (table.to_numpy() for table in (self.params, self.std_errors, self.p_values))
        for term, values, errors, p_values in zip(self.params.index, *tables, strict=True):
            stars = ["*" * sum(p < level for level in self.stars) for p in p_values]
            rows.append([term, *(self._figure(v) + s for v, s in zip(values, stars, strict=True))])
            rows.append(["", *("" if np.isnan(e) else f"({self._figure(e)})" for e in errors)])
        for name, values in self.statistics.iterrows():
            rows.append([name, *(self._statistic(name, value) for value in values)])
        return pd.DataFrame([r[1:] for r in rows], [r[0] for r in rows], self.params.columns)

    def to_csv(self) -> str:
        """The cells as comma-separated text, with the notes beneath.

        A name that a spreadsheet would run as a formula gains a leading ``'``.
        """
        table = pd.concat([self.to_frame(), pd.DataFrame(index=list(self.notes))])
        table = table.fillna("").map(escape_formula)
        table = table.rename(index=escape_formula, columns=escape_formula)
        return table.to_csv(lineterminator="\n")

    def _blocks(self) -> list[list[list[str]]]:
        """The heading, the terms and the statistics, each as rows of cells."""
        rows, end = [list(row) for row in self.to_frame().itertuples()], 2 * len(self.params)
        return [block for block in ([["", *self.params]], rows[:end], rows[end:]) if block]

    def __repr__(self) -> str:
        room = max(len(self.stars), 1)

        def hung(cell: str) -> str:  # stars and brackets hang, so that the digits line up
            return cell + " " * (room - len(cell) + len(cell.rstrip("*)")))

        blocks = [[[r[0], *map(hung, r[1:])] for r in block] for block in self._blocks()]
        first, *widths = np.max([list(map(len, row)) for block in blocks for row in block], axis=0)
        lines = [rule := "-" * (first + sum(widths) + 2 * len(widths))]
        for block in blocks:
            lines += ["  ".join([r[0].ljust(first), *map(str.rjust, r[1:], widths)]) for r in block]
            lines.append(rule)
        return "\n".join(line.rstrip() for line in [*lines, *self.notes])

    def to_html(self) -> str:
        """The table as HTML, with its few styles in line."""

        def row(cells: list[str], tag: str) -> str:
            label, *rest = map(html.escape, cells)
            style = 'style="text-align:center;padding:0.1em 0.7em"'
            values = "".join(f"<{tag} {style}>{cell}</{tag}>" for cell in rest)
            return f'<tr><th style="text-align:left">{label}</th>{values}</tr>'

        lines, (heading, *blocks) = ['<table style="border-collapse:collapse">'], self._blocks()
        rule = 'style="border-top:1px solid;border-bottom:1px solid"'
        lines.append(f"<thead {rule}>{row(heading[0], 'th')}</thead>")
        for block in blocks:
            lines += [f"<tbody {rule}>", *(row(cells, "td") for cells in block), "</tbody>"]
        notes = "<br/>".join(map(html.escape, self.notes))
        return "\n".join([*lines, "</table>", f"<p><small>{notes}</small></p>"])

    def _repr_html_(self) -> str:
        return self.to_html()

    def to_latex(self, caption: str | None = None, label: str | None = None) -> str:
        """The table as LaTeX, which needs the package booktabs.

        Parameters
        ----------
        caption, label : str, optional
            With either, the table floats. They are LaTeX, and are not escaped.
        """

        def cell(text: str) -> str:
            found = re.fullmatch(r"(-?[\d.,]+)(\**)", text)
            if not found:
                return latex_text(text)
            return f"${found[1].replace(',', '{,}')}{f'^{{{found[2]}}}' if found[2] else ''}$"

        lines = [rf"\begin{{tabular}}{{l{'c' * self.params.shape[1]}}}"]
        for place, block in enumerate(self._blocks()):
            lines.append(r"\midrule" if place else r"\toprule")
            write = cell if place else latex_text
            lines += [" & ".join([latex_text(r[0]), *map(write, r[1:])]) + r" \\" for r in block]
        lines += [r"\bottomrule", r"\end{tabular}"]
        lines.append(rf"\par\smallskip{{\footnotesize {latex_text(' '.join(self.notes))}\par}}")
        if caption or label:
            head = [rf"\caption{{{caption or ''}}}", *[rf"\label{{{label}}}"] * bool(label)]
            lines = [r"\begin{table}", r"\centering", *head, *lines, r"\end{table}"]
        return "\n".join(lines) + "\n"
