"""The page's section on what changed since the previous forecast."""

from typing import Any

import pandas as pd

from ..results.revisions import Revisions
from ..summaries.revisions import describe_revisions, format_change
from .tables import format_table

_MOST_ROWS = 8
_HEADINGS = {"revision": "Revision", "surprise": "Surprise", "rest": "Outlook"}


def build_revisions_section(revisions: Revisions) -> dict[str, Any]:
    """Gather the variables of revisions.html: the sentences, and the largest revisions."""
    rows = revisions.furthest.dropna(subset="rest").head(_MOST_ROWS)
    table = pd.DataFrame({"Unit": rows["name"]})
    for column, heading in _HEADINGS.items():
        table[heading] = rows[column].map(format_change)
    return {
        "paragraphs": describe_revisions(revisions),
        "table": format_table(table),
        "date": revisions.calendar.name_period(rows["time"].iloc[0]) if len(rows) else "",
    }
