"""Units that lie far from the rest of their region, as when two places share a name."""

import numpy as np

from .._support.notes import Note
from .._support.text import count, listing
from ..data.panel import Panel

# Far is this many times the distance within which three quarters of the region lie.
_TIMES = 6
# On the globe it is also at least this many degrees, about 150 km, which spares a city's outskirts.
_LEAST_DEGREES = 1.35


def far_units(panel: Panel) -> list[Note]:
    """A note for each region that has some."""
    if panel.shapes is None:
        return []
    bounds, notes = panel.shapes.bounds.to_numpy(), []
    centres = (bounds[:, :2] + bounds[:, 2:]) / 2
    degrees = bool(panel.shapes.crs and panel.shapes.crs.is_geographic)
    for name, places in panel.shapes.groupby("region").indices.items():
        middle = np.median(centres[places], axis=0)
        east, north = (centres[places] - middle).T
        if degrees:
            east = ((east + 180) % 360 - 180) * np.cos(np.radians(middle[1]))
        distance = np.hypot(east, north)
        limit = max(_TIMES * np.quantile(distance, 0.75, method="lower"), _LEAST_DEGREES * degrees)
        if (
            len(places) > 4
            and limit
            and (ids := tuple(panel.shapes.index[places[distance > limit]]))
        ):
            message = (
                f"Far from the rest of the region: {count(len(ids), 'unit')} ({listing(ids)}). If "
                "that is another place of the same name, give it a region of its own."
            )
            notes.append(Note("far-units", message, name, ids=ids))
    return notes
