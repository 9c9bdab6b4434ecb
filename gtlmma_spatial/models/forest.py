"""Random forests, grown by scikit-learn and shared as plain arrays."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from .._support.notes import Note
from .._support.text import check_choice, check_count, count, listing
from .._support.types import Array
from ..data.estimates import Estimates
from ..data.estimates_file import TREE_ARRAYS
from ..data.region import Region
from ..errors import FitError, InputError
from .base import Fit, WorkingModel
from .design import blaming

Tree = Mapping[str, Any]
# scikit-learn never splits between values under 1e-7 apart, whatever their units.
_FINE = 1e-2
_CELLS = 50_000


@dataclass(frozen=True)
class Forest(WorkingModel):
    """A random forest. Its estimates hold the trees, and small leaves can reveal rows.

    Parameters
    ----------
    n_estimators, min_samples_leaf, max_features, max_depth, random_state
        As in scikit-learn's ``RandomForestRegressor``.
    penalty : {"oob", "oob-variance", "paper"}
        How the target pays for having seen its own y. ``"oob"`` judges it on out-of-bag
        predictions, with no penalty. The others charge sigma2 times the trace of the forest's
        smoother matrix, with sigma2 from out-of-bag or from in-sample residuals.
    """

    kind: ClassVar[str] = "forest"
    spatial: ClassVar[bool] = False

    n_estimators: int = 200
    min_samples_leaf: int = 5
    max_features: float | str | None = 1.0
    max_depth: int | None = None
    random_state: int = 0
    penalty: str = "oob"

    def __post_init__(self) -> None:
        check_count("n_estimators", self.n_estimators, 1)
        check_count("min_samples_leaf", self.min_samples_leaf, 1)
        check_choice("penalty", self.penalty, ("oob", "oob-variance", "paper"))

    def fit(self, region: Region) -> "ForestFit":
        """Grow the forest on one region."""
        with blaming(region):
            if not region.variables:
                raise InputError("A forest needs at least one covariate. Name some in x.")
            if len(region) < 2 * self.min_samples_leaf:
                raise FitError(
                    f"{count(len(region), 'row')} cannot fill two leaves. Lower min_samples_leaf "
                    "(--leaf)."
                )
            return ForestFit(self, region)


def _magnification(x: Array) -> Array:
    """Powers of two, which round nothing, for columns too fine for scikit-learn to split."""
    ranges = np.ptp(x, axis=0)
    return np.where((ranges > 0) & (ranges < _FINE), np.ldexp(1.0, -np.frexp(ranges)[1]), 1.0)


def _blurred(region: Region) -> list[Note]:
    """A note of covariates whose values are mostly the same in single precision."""
    names = tuple(
        name
        for name, values in zip(region.variables, region.X.T, strict=True)
        if len(np.unique(values.astype(np.float32))) <= len(np.unique(values)) / 2
    )
    message = (
        f"A forest works in single precision, which cannot tell the values of {listing(names)} "
        "apart. Subtract a typical value, or rescale them, alike in every region."
    )
    return [Note("precision", message, ids=names)] if names else []


def _as_arrays(tree: Any, centre: float, scale: float, zoom: Array) -> Tree:
    leaf = tree.children_left < 0
    return {
        "left": tree.children_left.astype(np.int32),
        "right": tree.children_right.astype(np.int32),
        "feature": np.where(leaf, -1, tree.feature).astype(np.int32),
        "threshold": np.where(leaf, 0, tree.threshold / zoom[np.maximum(tree.feature, 0)]),
        "value": np.where(leaf, centre + scale * tree.value[:, 0, 0], 0),
    }


def _descend(trees: Sequence[Tree], x: Array) -> Array:
    """The value of the leaf that each row reaches, by tree and row."""
    left, right, feature, threshold, value = (
        np.concatenate([tree[name] for tree in trees]) for name in TREE_ARRAYS
    )
    sizes = [len(tree["left"]) for tree in trees]
    roots = np.cumsum([0, *sizes[:-1]])
    children = np.column_stack([right, left]) + np.repeat(roots, sizes)[:, None]
    x = x.astype(np.float32)  # scikit-learn chose the thresholds in single precision
    node, moving = np.repeat(roots, len(x)), np.arange(len(trees) * len(x))
    while len(moving := moving[left[node[moving]] >= 0]):
        at = node[moving]
        goes_left = x[moving % len(x), feature[at]] <= threshold[at]
        node[moving] = children[at, goes_left.view(np.int8)]
    return value[node].reshape(len(trees), len(x))


def _each_tree(trees: Sequence[Tree], x: Array) -> Iterator[Array]:
    """Each tree's predictions. Trees descend in batches, which spares a loop on few rows."""
    batch = max(_CELLS // max(len(x), 1), 1)
    for start in range(0, len(trees), batch):
        yield from _descend(trees[start : start + batch], x)


class ForestFit(Fit):
    """A fitted forest. It has no `params`."""

    model: Forest
    _held_out: Array

    def __init__(self, model: Forest, region: Region) -> None:
        from sklearn.ensemble import RandomForestRegressor

        options = {name: value for name, value in vars(model).items() if name != "penalty"}
        # scikit-learn stops splitting below a fixed variance, whatever the units of y.
        centre, scale = region.y.mean(), region.y.std() or 1.0
        zoom = _magnification(region.X)
        try:
            forest = RandomForestRegressor(**options).fit(
                region.X * zoom, (region.y - centre) / scale
            )
        except ValueError as error:
            raise InputError(f"scikit-learn refused the forest: {error}") from error
        trees = [_as_arrays(tree.tree_, centre, scale, zoom) for tree in forest.estimators_]

        total, held_out, votes = np.zeros((3, len(region)))
        for values, bag in zip(
            _each_tree(trees, region.X), forest.estimators_samples_, strict=True
        ):
            outside = np.bincount(bag, minlength=len(region)) == 0
            total, held_out, votes = total + values, held_out + outside * values, votes + outside
        fitted, notes = total / len(trees), _blurred(region)
        self._held_out = np.divide(held_out, votes, out=fitted.copy(), where=votes > 0)
        if model.penalty != "paper" and not votes.all():
            message = (
                f"Every tree saw {count(int(np.sum(votes == 0)), 'row')}, so in-sample predictions "
                "stand in for out-of-bag ones there. Grow more trees."
            )
            notes.append(Note("few-trees", message))
        # The smoother weights of a leaf's own rows sum to 1, so a tree's trace counts its leaves.
        self._trace = float(np.mean([tree.get_n_leaves() for tree in forest.estimators_]))
        errors = region.y - (fitted if model.penalty == "paper" else self._held_out)
        details = {"min_samples_leaf": int(model.min_samples_leaf)}
        super().__init__(
            model, region, {}, float(np.mean(errors**2)), notes, trees=trees, details=details
        )

    @property
    def penalty(self) -> float:
        """0 for ``"oob"``; otherwise sigma2 times the smoother's trace."""
        return 0.0 if self.model.penalty == "oob" else self.sigma2 * self._trace

    def evaluate(self, sources: Sequence[Estimates], frame: pd.DataFrame) -> Array:
        """The mean of each source's trees."""
        columns = []
        for source in sources:
            x = self.region.covariates(frame, source.variables)
            columns.append(sum(_each_tree(source.trees, x)) / len(source.trees))
        return np.column_stack(columns)

    def candidates(self, sources: Sequence[Estimates]) -> Array:
        """As for any model, but ``"oob"`` puts out-of-bag predictions in the target's column."""
        columns = super().candidates(sources)
        if self.model.penalty == "oob":
            columns[:, 0] = self._held_out
        return columns
