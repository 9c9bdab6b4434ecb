"""Units that lie far from the rest of their region, as when two places share a name."""

import numpy as np

from ..._support.notes import Note
from ..._support.text import format_count, format_list
from ..._support.types import Array
from ...data.panel import Panel

# Far is this many times the distance within which three quarters of the region lie.
_FAR_MULTIPLE = 6
# On the globe it is also at least this many degrees, about 150 km, which spares a city's outskirts.
_FAR_DEGREES = 1.35
_FEWEST_UNITS = 5


def note_distant_units(panel: Panel) -> list[Note]:
    """Make a note for each region that has units far from the rest."""
    if panel.shapes is None:
        return []
    bounds = panel.shapes.bounds.to_numpy()
    centres = (bounds[:, :2] + bounds[:, 2:]) / 2
    in_degrees = bool(panel.shapes.crs and panel.shapes.crs.is_geographic)
    notes = []
    for region, units in panel.shapes.groupby("region").indices.items():
        ids = tuple(panel.shapes.index[units[_mark_distant(centres[units], in_degrees)]])
        if ids:
            message = (
                f"Far from the rest of the region: {format_count(len(ids), 'unit')} "
                f"({format_list(ids)}). If that is another place of the same name, give it a "
                "region of its own."
            )
            notes.append(Note("far-units", message, region, ids=ids))
    return notes


def _mark_distant(points: Array, in_degrees: bool) -> Array:
    """Mark the points, of shape (units, 2), that lie far from their median."""
    middle = np.median(points, axis=0)
    east, north = (points - middle).T
    if in_degrees:
        east = ((east + 180) % 360 - 180) * np.cos(np.radians(middle[1]))
    distance = np.hypot(east, north)
    limit = _FAR_MULTIPLE * np.quantile(distance, 0.75, method="lower")
    if in_degrees:
        limit = max(limit, _FAR_DEGREES)
    if len(points) < _FEWEST_UNITS or not limit:
        return np.zeros(len(points), dtype=bool)
    return distance > limit
