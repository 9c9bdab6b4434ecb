"""Regions that the table does not simply state: --region auto, and units without a metro."""

import shlex
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ..._support.notes import Note
from ..._support.text import count, key, listing
from ...spatial.points import locate
from ..layout.roles import Layout
from ..values.ids import mapped, variants
from .descriptions import Units

LEAST = 6  # a unit and the five neighbours that it has by default
MOST = 100  # every region weighs every other, so the work grows with their square
_OTHER = "The rest"
_REMOTE = 1_500_000  # Hawaii has no neighbour to join


def _splits(groups: pd.Series) -> bool:
    """Whether most units are in groups that could be regions, and there are several groups."""
    sizes = groups.value_counts()
    return len(sizes) > 1 and sizes[sizes >= LEAST].sum() >= max(sizes.sum() / 2, len(groups) / 3)


def _columns(units: Units, layout: Layout) -> list[pd.Series]:
    """The table's columns that may group its units, the likeliest first."""
    usual = [] if layout.publisher else [n for n in layout.described("city") if key(n) == "city"]
    names = [
        *layout.described("metro"),
        *usual,
        *layout.described("state", "area", "county", "city"),
    ]
    columns = (units.columns[name] for name in dict.fromkeys(names))
    return [mapped(texts, variants(texts.dropna())) for texts in columns]


def _halves(points: pd.DataFrame, most: int) -> Iterator[pd.DataFrame]:
    """The points, cut in two along their longest side until no part has more than `most`."""
    if len(points) <= most:
        yield points
        return
    points = points.sort_index().sort_values(points.round(3).var().idxmax(), kind="stable")
    yield from _halves(points[: len(points) // 2], most)
    yield from _halves(points[len(points) // 2 :], most)


def _groupings(
    units: Units, known: pd.DataFrame | None, points: pd.DataFrame, layout: Layout
) -> Iterator[tuple[str, pd.Series]]:
    """Each way to group the units, from the best, with the words for it."""
    for texts in _columns(units, layout):
        yield f"the column {texts.name!r}", texts
    yield "the units' states", units.state
    if known is not None:
        counties = known["county"].replace("", None) + ", " + known["state"]
        yield "the ZIPs' counties", counties.reindex(units.ids)
    if units.label is not None:
        yield "the ends of the units' names", units.label.str.extract(r", ([^,]+?)(?: [0-9]+)?$")[0]
    if len(points) >= 2 * LEAST:
        label = units.ids.to_series() if units.label is None else units.label.dropna()
        parts = pd.Series(None, units.ids, "str")
        for part in _halves(points, int(np.clip(len(points) / 3, 2 * LEAST - 1, 60))):
            middle = (part - part.mean()).pow(2).sum(axis=1).round().idxmin()
            parts[part.index] = f"Around {label.get(middle, middle)}"
        yield "where the units lie", parts


def _joined_name(names: list[str]) -> str:
    whole = " + ".join(names)
    return whole if len(whole) <= 30 or len(names) == 1 else f"{names[0]} + {len(names) - 1} more"


def _grouped(groups: pd.Series, points: pd.DataFrame) -> tuple[pd.Series, list[str]]:
    """The groups with each small one joined to its nearest, and those that were too small."""
    sizes = groups.value_counts().sort_index()
    members, size, small = (
        {n: [name] for n, name in enumerate(sizes.index)},
        sizes.to_numpy(float, copy=True),
        [],
    )
    # Each group's sum of coordinates, and last the number of units that have some.
    sums = (
        points.assign(n=1.0)
        .groupby(groups)
        .sum()
        .reindex(sizes.index, fill_value=0)
        .to_numpy(copy=True)
    )
    waiting = size.copy()  # without those that are gone, or are to stay alone
    while len(members) > 1 and waiting.min() < (np.inf if len(members) > MOST else LEAST):
        least = int(waiting.argmin())
        waiting[least] = np.inf
        others = np.array([n for n in members if n != least])
        with np.errstate(invalid="ignore"):
            centres = sums[:, :-1] / sums[:, -1:]
        apart = np.nan_to_num(np.linalg.norm(centres[others] - centres[least], axis=1), nan=np.inf)
        if points.shape[1] == 3 and _REMOTE < apart.min() < np.inf:  # metres through the globe
            continue
        near = others[np.lexsort((size[others], apart))[0]]  # without places, the smallest
        members[near] += members.pop(least)
        size[near], waiting[near] = size[near] + size[least], waiting[near] + size[least]
        sums[near] += sums[least]
        small.append(sizes.index[least])
    return groups.map({old: _joined_name(own) for own in members.values() for old in own}), small


def _points(shapes: Any, ids: pd.Index) -> pd.DataFrame:
    if shapes is None or not len(shapes := shapes[shapes.index.isin(ids)]):
        return pd.DataFrame(index=ids[:0], columns=[0], dtype=float)
    return pd.DataFrame(locate(shapes), shapes.index)


def _rest(units: Units) -> pd.Series:
    """For each unit, the group that it is in if the table gives it none."""
    return ("Rest of " + units.state).fillna(_OTHER)


def _filled(groups: pd.Series, points: pd.DataFrame) -> pd.Series:
    """The groups, with a unit that has none in that of the nearest unit."""
    known = groups[points.index].notna()
    if known.all() or not known.any():
        return groups
    nearest = KDTree(points[known]).query(points[~known])[1]
    return groups.fillna(groups[points.index[known][nearest]].set_axis(points.index[~known]))


def automatic(
    units: Units, known: pd.DataFrame | None, shapes: Any, layout: Layout
) -> tuple[pd.Series | None, list[Note]]:
    """Each unit's region under --region auto; or None if the units cannot be split."""
    points = _points(shapes, units.ids)
    for source, groups in _groupings(units, known, points, layout):
        if not _splits(groups):
            continue
        lacking = tuple(units.ids[groups.isna()])
        # Country ZIPs are a market of their own, but a ZIP without a city is not.
        rural = groups.name in layout.described("metro") or not len(points)
        groups = (groups if rural else _filled(groups, points)).fillna(_rest(units))
        regions, small = _grouped(groups, points)
        if regions.nunique() == 1:
            continue
        message = f"Made {regions.nunique():,} regions from {source}."
        if lacking:
            where = "a region for the rest of the state" if rural else "the nearest unit's"
            message += f" Put the {count(len(lacking), 'unit')} with none in {where}."
        if small:
            how = "the nearest" if len(points) else "another"
            message += f" Joined {count(len(small), 'small one')} to {how}: {listing(small)}."
        message += " To choose them yourself, name a column with --region."
        return regions, [Note("regions", message, ids=lacking)]
    message = (
        f"Found no way to split the units into regions of {LEAST} or more, so they are one region. "
        "To split it, name a column with --region."
    )
    return None, [Note("regions", message)]


def for_the_rest(
    units: Units, ids: pd.Index, shapes: Any, layout: Layout
) -> tuple[pd.Series, list[Note]]:
    """Regions for the units that the region's column leaves empty. The others stay as they are."""
    column = layout.named("region")
    regions, _ = _grouped(_rest(units)[ids], _points(shapes, ids))
    if regions.nunique() == 1 and units.state[ids].nunique() > 1:
        regions[:] = _OTHER
    message = (
        f"There is no {column!r} for {count(len(ids), 'unit')}: {listing(ids)}. They are forecast "
        f"in {listing(map(repr, regions.unique()), 3)}. With --region auto, a few of them would "
        "join their neighbours."
    )
    return regions, [Note("no-region", message, ids=tuple(ids))]


def one_region(units: Units, known: pd.DataFrame | None, shapes: Any, layout: Layout) -> list[Note]:
    """The note for a table that is one region, with the options that would split it."""
    columns = [
        texts.name for texts in _columns(units, layout) if 1 < texts.nunique() <= len(texts) / 2
    ]
    options = [f"--region {shlex.quote(str(name))}" for name in columns[:3]]
    options += ["--region auto"] * (automatic(units, known, shapes, layout)[0] is not None)
    cause = "has no 'city' column"
    if layout.roles["region"]:
        cause = f"has only one {layout.named('region')!r}"
        if not options:
            return []
    remedy = f"add {' or '.join(options)}" if options else "name a column with --region"
    message = f"{layout.owner} {cause}, so it is one region."
    return [
        Note("unsplit", message + f" To split it, {remedy}." * bool(options or not layout.units))
    ]
