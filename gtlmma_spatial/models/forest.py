"""Random forests, grown by scikit-learn and shared as plain arrays.

A `Tree` maps five names to arrays of shape (nodes,), with the root first. A row goes to the child
``left`` if its covariate number ``feature`` is at most ``threshold``, and otherwise to ``right``.
A leaf has -1 for its children, and predicts ``value``. A tree's *bag* is the bootstrap sample of
rows that it was grown on.

The *target* is the region to be predicted. A *source* is a set of estimates, perhaps from another
region, that is applied to its rows. A fit's *penalty* is tr(d mu / d y' Omega), for its fitted mean
mu and the covariance Omega of y. An average charges it to the target's own fit, for having seen y.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from .._support.notes import Note
from .._support.text import check_choice, check_count, format_count, format_list
from .._support.types import Array
from ..data.estimates import Estimates
from ..data.estimates_file import TREE_ARRAYS
from ..data.region import Region
from ..errors import FitError, InputError
from .base import Fit, WorkingModel
from .design import name_region_in_errors

Tree = Mapping[str, Any]
# scikit-learn never splits between values under 1e-7 apart, whatever their units.
# So a covariate with a smaller range than this is magnified.
_SMALLEST_RANGE = 1e-2
# Pairs of a tree and a row that descend together. It bounds the memory used.
_PAIRS_PER_BATCH = 50_000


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

    Examples
    --------
    >>> import gtlmma_spatial as gs
    >>> houses = gs.cross_section(gs.datasets.load_baltimore(), "City", graph=None)
    >>> fit = gs.Forest(n_estimators=30).fit(houses)
    >>> len(fit.estimates.trees)
    30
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
        with name_region_in_errors(region):
            if not region.variables:
                raise InputError("A forest needs at least one covariate. Name some in x.")
            if len(region) < 2 * self.min_samples_leaf:
                raise FitError(
                    f"{format_count(len(region), 'row')} cannot fill two leaves. Lower "
                    "min_samples_leaf (--leaf)."
                )
            return ForestFit(self, region)


def _choose_magnification(x: Array) -> Array:
    """Choose a factor for each column of `x` (rows, covariates) so that scikit-learn can split it.

    It is 1 unless the column's range is tiny, and then a power of two, which rounds nothing.
    """
    ranges = np.ptp(x, axis=0)
    _, exponents = np.frexp(ranges)
    too_fine = (ranges > 0) & (ranges < _SMALLEST_RANGE)
    return np.where(too_fine, np.ldexp(1.0, -exponents), 1.0)


def _check_precision(region: Region) -> list[Note]:
    """Note any covariates that lose half or more of their distinct values in single precision."""
    names = tuple(
        name
        for name, values in zip(region.variables, region.X.T, strict=True)
        if len(np.unique(values.astype(np.float32))) <= len(np.unique(values)) / 2
    )
    message = (
        f"A forest works in single precision, which cannot tell the values of {format_list(names)} "
        "apart. Subtract a typical value, or rescale them, alike in every region."
    )
    return [Note("precision", message, ids=names)] if names else []


def _export_tree(tree: Any, y_mean: float, y_scale: float, magnification: Array) -> Tree:
    """Convert scikit-learn's tree to plain arrays, in the data's own units.

    It was grown on (y - `y_mean`) / `y_scale`, and on x times `magnification`, which has the
    shape (covariates,).
    """
    is_leaf = tree.children_left < 0
    thresholds = tree.threshold / magnification[np.maximum(tree.feature, 0)]
    return {
        "left": tree.children_left.astype(np.int32),
        "right": tree.children_right.astype(np.int32),
        "feature": np.where(is_leaf, -1, tree.feature).astype(np.int32),
        "threshold": np.where(is_leaf, 0, thresholds),
        "value": np.where(is_leaf, y_mean + y_scale * tree.value[:, 0, 0], 0),
    }


def _grow_forest(model: Forest, x: Array, y: Array) -> tuple[list[Tree], list[Array]]:
    """Grow the trees. Return them, and the numbers of the rows in each one's bag.

    Parameters
    ----------
    model : Forest
    x : ndarray of shape (rows, covariates)
    y : ndarray of shape (rows,)
    """
    from sklearn.ensemble import RandomForestRegressor

    options = {name: value for name, value in vars(model).items() if name != "penalty"}
    # scikit-learn stops splitting below a fixed variance, whatever the units of y.
    y_mean = y.mean()
    y_scale = y.std() or 1.0
    magnification = _choose_magnification(x)
    try:
        forest = RandomForestRegressor(**options).fit(x * magnification, (y - y_mean) / y_scale)
    except ValueError as error:
        raise InputError(f"scikit-learn refused the forest: {error}") from error
    trees = [
        _export_tree(tree.tree_, y_mean, y_scale, magnification) for tree in forest.estimators_
    ]
    return trees, forest.estimators_samples_


def _descend_trees(trees: Sequence[Tree], x: Array) -> Array:
    """Find the value of the leaf that each row of `x` (rows, covariates) reaches: (trees, rows)."""
    # The nodes of all trees are numbered in one sequence, so that all descend at once.
    nodes = {}
    for name in TREE_ARRAYS:
        nodes[name] = np.concatenate([tree[name] for tree in trees])
    sizes = [len(tree["left"]) for tree in trees]
    roots = np.cumsum([0, *sizes[:-1]])
    children = np.column_stack([nodes["right"], nodes["left"]]) + np.repeat(roots, sizes)[:, None]
    is_split = nodes["left"] >= 0

    x = x.astype(np.float32)  # scikit-learn chose the thresholds in single precision
    position = np.repeat(roots, len(x))  # the node of each pair of a tree and a row
    descending = np.flatnonzero(is_split[position])
    while len(descending):
        node = position[descending]
        row = descending % len(x)
        goes_left = x[row, nodes["feature"][node]] <= nodes["threshold"][node]
        position[descending] = children[node, goes_left.astype(np.int8)]
        descending = descending[is_split[position[descending]]]
    return nodes["value"][position].reshape(len(trees), len(x))


def _predict_by_tree(trees: Sequence[Tree], x: Array) -> Iterator[Array]:
    """Yield each tree's predictions, of shape (rows,), for `x` of shape (rows, covariates)."""
    batch_size = max(_PAIRS_PER_BATCH // max(len(x), 1), 1)
    for start in range(0, len(trees), batch_size):
        yield from _descend_trees(trees[start : start + batch_size], x)


def _predict_training_rows(
    trees: Sequence[Tree], bags: Sequence[Array], x: Array
) -> tuple[Array, Array]:
    """Predict the rows that the trees were grown on.

    Parameters
    ----------
    trees : sequence of Tree
    bags : sequence of ndarray of shape (draws,)
        The numbers of the rows that each tree saw.
    x : ndarray of shape (rows, covariates)

    Returns
    -------
    in_sample : ndarray of shape (rows,)
        The mean of all trees.
    out_of_bag : ndarray of shape (rows,)
        The mean of the trees that did not see the row; NaN if all did.
    """
    total = np.zeros(len(x))
    out_of_bag_total = np.zeros(len(x))
    out_of_bag_count = np.zeros(len(x))
    for predictions, bag in zip(_predict_by_tree(trees, x), bags, strict=True):
        unseen = np.bincount(bag, minlength=len(x)) == 0
        total += predictions
        out_of_bag_total += np.where(unseen, predictions, 0)
        out_of_bag_count += unseen
    with np.errstate(invalid="ignore"):
        return total / len(trees), out_of_bag_total / out_of_bag_count


class ForestFit(Fit):
    """A fitted forest. It has no `params`."""

    model: Forest
    _held_out: Array

    def __init__(self, model: Forest, region: Region) -> None:
        trees, bags = _grow_forest(model, region.X, region.y)
        in_sample, out_of_bag = _predict_training_rows(trees, bags, region.X)
        always_seen = np.isnan(out_of_bag)
        self._held_out = np.where(always_seen, in_sample, out_of_bag)
        notes = _check_precision(region)
        if model.penalty != "paper" and always_seen.any():
            message = (
                f"Every tree saw {format_count(int(always_seen.sum()), 'row')}, so in-sample "
                "predictions stand in for out-of-bag ones there. Grow more trees."
            )
            notes.append(Note("few-trees", message))
        # The smoother weights of a leaf's own rows sum to 1, so a tree's trace counts its leaves.
        self._trace = float(np.mean([np.sum(tree["left"] < 0) for tree in trees]))
        errors = region.y - (in_sample if model.penalty == "paper" else self._held_out)
        details = {"min_samples_leaf": int(model.min_samples_leaf)}
        super().__init__(
            model, region, {}, float(np.mean(errors**2)), notes, trees=trees, details=details
        )

    @property
    def penalty(self) -> float:
        """0 for ``"oob"``; otherwise sigma2 times the smoother's trace."""
        return 0.0 if self.model.penalty == "oob" else self.sigma2 * self._trace

    def evaluate(self, sources: Sequence[Estimates], frame: pd.DataFrame) -> Array:
        """Predict the rows of `frame` by the mean of each source's trees: (rows, sources)."""
        columns = []
        for source in sources:
            x = self.region.covariates(frame, source.variables)
            columns.append(sum(_predict_by_tree(source.trees, x)) / len(source.trees))
        return np.column_stack(columns)

    def candidates(self, sources: Sequence[Estimates]) -> Array:
        """Predict the rows fitted: (rows, 1 + sources). ``"oob"`` makes column 0 out-of-bag."""
        columns = super().candidates(sources)
        if self.model.penalty == "oob":
            columns[:, 0] = self._held_out
        return columns
