"""Why a forecast says what it does: its change, split into parts that add up.

The target's own forecast is made again and again, with one more influence switched on each time,
and a part is the difference that this makes. So the parts add up exactly, for any model. What
borrowing changed is the distance from that forecast to the published one.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._support.types import Array
from .forecasters.base import Paths
from .prepare.growth_snapshot import GrowthSnapshot

# The influences that a snapshot can mute, in the order in which they are switched on.
_PART_OF_INFLUENCE = {
    "season": "season",
    "region": "region's momentum",
    "own": "own momentum",
    "neighbours": "neighbours",
}
# A remainder under this many points is rounding.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Explanation:
    """One target's forecast, in parts.

    Attributes
    ----------
    ids : Index of length units
    points : mapping of ndarray of shape (horizons, units)
        By part, what it adds to 100 log(predicted / latest).
    """

    ids: pd.Index
    points: Mapping[str, Array]


def explain_own_forecast(
    snapshot: GrowthSnapshot, predict: Callable[[GrowthSnapshot], Paths]
) -> dict[str, Array]:
    """Split the forecast from a snapshot's one origin into `Explanation.points`.

    `predict` makes the target's own paths of log growth from that snapshot, or a muted copy.
    """
    influences = list(_PART_OF_INFLUENCE)
    covariates = list(snapshot.terms.covariates)
    stages = {"long-run trend": snapshot.mute(influences, covariates)}
    for n_on, part in enumerate(_PART_OF_INFLUENCE.values(), 1):
        stages[part] = snapshot.mute(influences[n_on:], covariates)
    for n_on, name in enumerate(covariates, 1):
        stages[f"covariate {name}"] = snapshot.mute([], covariates[n_on:])

    points = {}
    so_far = 0.0
    for part, stage in stages.items():
        logs = np.log(snapshot.convert_to_levels(predict(stage).values)[0])
        change = 100 * (logs[1:] - logs[0])
        points[part] = change - so_far
        so_far = change
    return points


def tabulate_parts(
    predictions: pd.DataFrame, explanations: Mapping[str, Explanation], remainder: str
) -> pd.DataFrame:
    """Make the table ``target, id, horizon, part, points`` for one method's predictions.

    Whatever the explanations leave of 100 log(predicted / latest) goes to a part named
    `remainder`, if there is any. A unit that is forecast at 0 has no such change, and no rows.
    """
    rows = predictions[(predictions["predicted"] > 0) & (predictions["latest"] > 0)]
    names = list(next(iter(explanations.values())).points)
    points = np.empty((len(rows), len(names)))
    for target, lines in rows.groupby("target", observed=True).indices.items():
        explanation = explanations[target]
        steps = rows["horizon"].to_numpy()[lines] - 1
        units = explanation.ids.get_indexer(rows["id"].iloc[lines].astype(str))
        points[lines] = np.transpose([explanation.points[name][steps, units] for name in names])

    left = 100 * np.log(rows["predicted"] / rows["latest"]).to_numpy() - points.sum(axis=1)
    if (np.abs(left) > _ROUNDING).any():
        names.append(remainder)
        points = np.column_stack([points, left])
    table = rows[["target", "id", "horizon"]].iloc[np.arange(len(rows)).repeat(len(names))]
    parts = pd.Categorical.from_codes(np.tile(np.arange(len(names)), len(rows)), names)
    return table.reset_index(drop=True).assign(part=parts, points=points.ravel())


def average_parts(parts: pd.DataFrame, groups: pd.Series, sizes: pd.Series) -> pd.DataFrame:
    """Average a table of units' parts into the table ``group, horizon, part, points``.

    `groups` and `sizes` are by id. A unit without a group, or of size 0, does not count.
    """
    ids = parts["id"].cat.categories.astype(str)
    codes = parts["id"].cat.codes.to_numpy()
    size = sizes.reindex(ids).to_numpy()[codes]
    weighted = parts[["horizon", "part"]].assign(
        group=pd.Categorical(groups.reindex(ids)).take(codes),
        size=size,
        points=size * parts["points"],
    )
    sums = weighted[size > 0].groupby(["group", "horizon", "part"], observed=True).sum()
    return (sums["points"] / sums["size"]).rename("points").reset_index()
