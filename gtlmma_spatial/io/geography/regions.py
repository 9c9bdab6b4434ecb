"""Make regions where the table does not state them: --region auto, and units without a metro.

A *grouping* is a Series with each id's group, such as its county. It becomes the regions once small
groups are merged. `points` is a DataFrame of coordinates by id, for the units that have a shape:
two columns on a plane, or three in metres from the centre of the globe. A `zip_table` has the
gazetteer's rows for the units, or is None unless they are ZIPs.
"""

import shlex
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ..._support.notes import Note
from ..._support.text import format_count, format_list, normalise_name
from ..._support.types import Array
from ...spatial.points import locate
from ..layout.table_layout import TableLayout
from ..values.ids import find_spelling_variants, replace_spellings
from .descriptions import UnitDescriptions

_MIN_UNITS = 6  # a unit and the five neighbours that it has by default
_MAX_REGIONS = 100  # every region weighs every other, so the work grows with their square
_MAX_CLUSTER_UNITS = 60  # in a region that is made from the points alone
_MAX_MERGE_METRES = 1_500_000  # Hawaii has no neighbour to join
_MAX_NAME_LENGTH = 30
_REST = "The rest"


class MadeRegions(NamedTuple):
    """Regions that the table did not state, by id, and the grouping that they were made from."""

    regions: pd.Series
    grouping: pd.Series

    def list_aliases(self) -> dict[str, str]:
        """Name the region that holds each group, or most of it, as "VT + NH" for "VT"."""
        return _find_commonest_region(self.regions, self.grouping).to_dict()


def choose_regions(
    units: UnitDescriptions, zip_table: pd.DataFrame | None, shapes: Any, layout: TableLayout
) -> tuple[MadeRegions | None, list[Note]]:
    """Choose each id's region under --region auto, or return None if the units cannot be split.

    The first grouping that gives several regions is used. `shapes` is a GeoSeries by id, or None.
    A previous forecast's regions are kept.
    """
    points = _locate_units(shapes, units.ids)
    for source, grouping in _propose_groupings(units, zip_table, points, layout):
        if not _is_usable(grouping):
            continue
        ungrouped = tuple(units.ids[grouping.isna()])
        # Country ZIPs are a market of their own, but a ZIP without a city is not.
        rest_by_state = grouping.name in layout.list_descriptive_columns("metro") or not len(points)
        if not rest_by_state:
            grouping = _fill_from_nearest_unit(grouping, points)
        grouping = grouping.fillna(_name_rest_of_state(units.state))
        regions, merged_groups = _merge_small_groups(grouping, points)
        if earlier := _keep_previous_regions(MadeRegions(regions, grouping), layout):
            return earlier, [
                Note("regions", _describe_kept_regions(earlier, layout), ids=ungrouped)
            ]
        if regions.nunique() == 1:
            continue

        message = f"Made {regions.nunique():,} regions from {source}."
        if ungrouped:
            where = "a region for the rest of the state" if rest_by_state else "the nearest unit's"
            message += f" Put the {format_count(len(ungrouped), 'unit')} with none in {where}."
        if merged_groups:
            partner = "the nearest" if len(points) else "another"
            message += (
                f" Joined {format_count(len(merged_groups), 'small one')} to {partner}: "
                f"{format_list(merged_groups)}."
            )
        message += " To choose them yourself, name a column with --region."
        return MadeRegions(regions, grouping), [Note("regions", message, ids=ungrouped)]
    message = (
        f"Found no way to split the units into regions of {_MIN_UNITS} or more, so they are one "
        "region. To split it, name a column with --region."
    )
    return None, [Note("regions", message)]


def group_units_without_region(
    units: UnitDescriptions, ids: pd.Index, shapes: Any, layout: TableLayout
) -> tuple[MadeRegions, list[Note]]:
    """Make regions such as "Rest of TX" for the `ids` that the column of regions leaves empty.

    `shapes` is a GeoSeries by id, or None. The result has the region of each of those ids.
    """
    states = units.state[ids]
    grouping = _name_rest_of_state(states)
    regions, _ = _merge_small_groups(grouping, _locate_units(shapes, ids))
    if regions.nunique() == 1 and states.nunique() > 1:
        regions[:] = _REST
    made = MadeRegions(regions, grouping)
    made = _keep_previous_regions(made, layout) or made
    names = format_list(map(repr, made.regions.unique()), 3)
    message = (
        f"There is no {layout.format_role('region')!r} for {format_count(len(ids), 'unit')}: "
        f"{format_list(ids)}. They are forecast in {names}. "
        "With --region auto, a few of them would join their neighbours."
    )
    return made, [Note("no-region", message, ids=tuple(ids))]


def describe_single_region(
    units: UnitDescriptions, zip_table: pd.DataFrame | None, shapes: Any, layout: TableLayout
) -> list[Note]:
    """Write the note for a table that is one region, with the options that would split it."""
    columns = [
        grouping.name
        for grouping in _list_column_groupings(units, layout)
        if 1 < grouping.nunique() <= len(grouping) / 2
    ]
    options = [f"--region {shlex.quote(str(name))}" for name in columns[:3]]
    automatic_regions, _ = choose_regions(units, zip_table, shapes, layout)
    if automatic_regions is not None:
        options.append("--region auto")

    if not layout.roles["region"]:
        cause = "has no 'city' column"
    elif options:
        cause = f"has only one {layout.format_role('region')!r}"
    else:
        return []
    message = f"{layout.table_name} {cause}, so it is one region."
    if options:
        message += f" To split it, add {' or '.join(options)}."
    elif not layout.unit_columns:  # a table with units across has no column to name
        message += " To split it, name a column with --region."
    return [Note("unsplit", message)]


def _keep_previous_regions(fresh: MadeRegions, layout: TableLayout) -> MadeRegions | None:
    """Put the units back in a previous forecast's regions. None if it made none for them.

    A new unit joins most of its group or, if the whole group is new, most of its `fresh` region.
    If that is all new too, it stays.
    """
    previous = layout.options.previous_regions
    if previous is None:
        return None
    previous_regions = previous.reindex(fresh.regions.index)
    if previous_regions.isna().all():
        return None
    regions = previous_regions
    for groups in (fresh.grouping, fresh.regions):
        regions = regions.fillna(
            groups.map(_find_commonest_region(previous_regions, groups)).astype("str")
        )
    return MadeRegions(regions.fillna(fresh.regions), fresh.grouping)


def _describe_kept_regions(kept: MadeRegions, layout: TableLayout) -> str:
    """Say that the previous regions were kept, and where any further units went."""
    assert layout.options.previous_regions is not None
    further = kept.regions.drop(layout.options.previous_regions.index, errors="ignore")
    n_kept = kept.regions.drop(further.index).nunique()
    message = f"Kept {format_count(n_kept, 'region')} as the previous forecast had them."
    if len(further):
        message += (
            f" Put {format_count(len(further), 'further unit')} in {format_list(further.unique())}."
        )
    return f"{message} To have them made afresh, leave out --previous."


def _find_commonest_region(regions: pd.Series, grouping: pd.Series) -> pd.Series:
    """Find, by group, the region that most of its units are in. A tie goes to the first by name."""
    pairs = pd.DataFrame({"group": grouping, "region": regions})
    counts = pairs.groupby(["group", "region"]).size().reset_index(name="units")
    ranked = counts.sort_values("units", ascending=False, kind="stable")
    return ranked.drop_duplicates("group").set_index("group")["region"]


def _locate_units(shapes: Any, ids: pd.Index) -> pd.DataFrame:
    """Find the points of those `ids` that have a shape. There are no rows if `shapes` is None."""
    if shapes is not None:
        shapes = shapes[shapes.index.isin(ids)]
    if shapes is None or not len(shapes):
        return pd.DataFrame(index=ids[:0], columns=[0], dtype=float)
    return pd.DataFrame(locate(shapes), shapes.index)


def _propose_groupings(
    units: UnitDescriptions,
    zip_table: pd.DataFrame | None,
    points: pd.DataFrame,
    layout: TableLayout,
) -> Iterator[tuple[str, pd.Series]]:
    """Yield each way to group the units, from the best: words for its source, and the grouping."""
    for grouping in _list_column_groupings(units, layout):
        yield f"the column {grouping.name!r}", grouping
    yield "the units' states", units.state
    if zip_table is not None:
        counties = zip_table["county"].replace("", None) + ", " + zip_table["state"]
        yield "the ZIPs' counties", counties.reindex(units.ids)
    if units.label is not None:
        after_last_comma = units.label.str.extract(r", ([^,]+?)(?: [0-9]+)?$")[0]
        yield "the ends of the units' names", after_last_comma
    if len(points) >= 2 * _MIN_UNITS:
        yield "where the units lie", _group_by_location(units, points)


def _list_column_groupings(units: UnitDescriptions, layout: TableLayout) -> list[pd.Series]:
    """List the table's columns that may group its units, the likeliest first."""
    names = layout.list_descriptive_columns("metro")
    if not layout.publisher:  # in a user's own table, "city" is the usual name of the region
        names += [
            name
            for name in layout.list_descriptive_columns("city")
            if normalise_name(name) == "city"
        ]
    names += layout.list_descriptive_columns("state", "area", "county", "city")
    columns = [units.columns[name] for name in dict.fromkeys(names)]
    return [replace_spellings(texts, find_spelling_variants(texts.dropna())) for texts in columns]


def _group_by_location(units: UnitDescriptions, points: pd.DataFrame) -> pd.Series:
    """Group the units into compact clusters, each named after the unit nearest to its middle."""
    names = units.ids.to_series() if units.label is None else units.label.dropna()
    # Aim at three clusters or more, but never halve one into parts that are too small.
    max_size = int(np.clip(len(points) / 3, 2 * _MIN_UNITS - 1, _MAX_CLUSTER_UNITS))
    grouping = pd.Series(None, units.ids, "str")
    for cluster in _bisect_points(points, max_size):
        squared_distances = (cluster - cluster.mean()).pow(2).sum(axis=1)
        central_id = squared_distances.round().idxmin()
        grouping[cluster.index] = f"Around {names.get(central_id, central_id)}"
    return grouping


def _bisect_points(points: pd.DataFrame, max_size: int) -> Iterator[pd.DataFrame]:
    """Halve the points along their widest axis, until no part has more than `max_size`."""
    if len(points) <= max_size:
        yield points
        return
    widest_axis = points.round(3).var().idxmax()
    points = points.sort_index().sort_values(widest_axis, kind="stable")
    half = len(points) // 2
    yield from _bisect_points(points[:half], max_size)
    yield from _bisect_points(points[half:], max_size)


def _is_usable(grouping: pd.Series) -> bool:
    """Tell whether there are several groups, and enough units in those that could be regions.

    That takes half of the units that have a group, and a third of all.
    """
    sizes = grouping.value_counts()
    n_in_large_groups = sizes[sizes >= _MIN_UNITS].sum()
    return len(sizes) > 1 and n_in_large_groups >= max(sizes.sum() / 2, len(grouping) / 3)


def _name_rest_of_state(states: pd.Series) -> pd.Series:
    """Name the group that each unit is in if the table gives it none, from its state if known."""
    return ("Rest of " + states).fillna(_REST)


def _fill_from_nearest_unit(grouping: pd.Series, points: pd.DataFrame) -> pd.Series:
    """Put each unit that has a point and no group in the group of the nearest unit with both."""
    has_group = grouping[points.index].notna()
    if has_group.all() or not has_group.any():
        return grouping
    grouped = points[has_group]
    ungrouped = points[~has_group]
    _, nearest = KDTree(grouped).query(ungrouped)
    return grouping.fillna(grouping[grouped.index[nearest]].set_axis(ungrouped.index))


def _merge_small_groups(grouping: pd.Series, points: pd.DataFrame) -> tuple[pd.Series, list[str]]:
    """Merge the smallest group into its nearest, until all are large enough and few enough.

    Returns each id's region, and the names of the groups that were merged into others.
    """
    counts = grouping.value_counts().sort_index()
    names = counts.index
    sizes = counts.to_numpy(float, copy=True)
    points_by_group = points.groupby(grouping)
    coordinate_sums = points_by_group.sum().reindex(names, fill_value=0).to_numpy(copy=True)
    n_points = points_by_group.size().reindex(names, fill_value=0).to_numpy(float, copy=True)
    on_globe = points.shape[1] == 3

    members = {group: [name] for group, name in enumerate(names)}
    pending = np.ones(len(names), dtype=bool)  # neither merged away, nor too remote to merge
    merged_groups = []
    while len(members) > 1 and pending.any():
        smallest = int(np.where(pending, sizes, np.inf).argmin())
        if sizes[smallest] >= _MIN_UNITS and len(members) <= _MAX_REGIONS:
            break
        pending[smallest] = False
        others = np.array([group for group in members if group != smallest])
        distances = _measure_between_centres(coordinate_sums, n_points, smallest)[others]
        if on_globe and _MAX_MERGE_METRES < distances.min() < np.inf:
            continue
        nearest = others[np.lexsort((sizes[others], distances))[0]]  # without points, the smallest
        members[nearest] += members.pop(smallest)
        sizes[nearest] += sizes[smallest]
        coordinate_sums[nearest] += coordinate_sums[smallest]
        n_points[nearest] += n_points[smallest]
        merged_groups.append(names[smallest])

    region_of_group: dict[str, str] = {}
    for group_names in members.values():
        region_of_group |= dict.fromkeys(group_names, _name_merged_region(group_names))
    return grouping.map(region_of_group), merged_groups


def _measure_between_centres(coordinate_sums: Array, n_points: Array, origin: int) -> Array:
    """Measure the distance from one group's mean point to each group's.

    Parameters
    ----------
    coordinate_sums : ndarray of shape (groups, coordinates)
    n_points : ndarray of shape (groups,)
    origin : int
        The position of the group to measure from.

    Returns
    -------
    ndarray of shape (groups,)
        Infinite where either group has no points.
    """
    with np.errstate(invalid="ignore"):
        centres = coordinate_sums / n_points[:, None]
    return np.nan_to_num(np.linalg.norm(centres - centres[origin], axis=1), nan=np.inf)


def _name_merged_region(group_names: list[str]) -> str:
    """Name a region "Waco + Temple", or "Waco + 4 more" if that would be too long."""
    full_name = " + ".join(group_names)
    if len(full_name) <= _MAX_NAME_LENGTH or len(group_names) == 1:
        return full_name
    return f"{group_names[0]} + {len(group_names) - 1} more"
