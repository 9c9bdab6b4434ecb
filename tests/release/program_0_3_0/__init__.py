"""A program that uses every option of release 0.3.0 (22ffdb9), on simulated and libpysal's data.

`results-0.3.0.json` holds what that release gave, and must never be rewritten from a later one.
`recording.py` says how to add a part.
"""

from pathlib import Path

from . import commands, figures, forecasts, interface, reading, regressions

RESULTS = Path(__file__).parents[1] / "results-0.3.0.json"
PARTS = (
    *interface.PARTS,
    *reading.PARTS,
    *regressions.PARTS,
    *forecasts.PARTS,
    *figures.PARTS,
    *commands.PARTS,
)
