"""What must be said in the same breath as a forecast's headline figures.

A `RunReader` holds one method's part of a backtest or forecast, and a *target* is a region that was
predicted.
"""

import numpy as np
import pandas as pd

from .reading import RunReader

_JUMP_KINDS = ("shock", "outlier", "level-break")
_LATEST_PERIODS = 2
# The forecast returns a noisy unit to its level of the last few years, so those are looked at.
_NOISE_YEARS = 3
_FEWEST_NOISE_PERIODS = 8
# In log points. Smoothed indices stay far below this, and medians of a few sales far above.
_LARGEST_STEADY_SWING = 0.1


def describe_cautions(reader: RunReader, target: str) -> str:
    """Warn of a forecast without precedent, and of a late jump in the whole region; or nothing."""
    sentences = []
    if target in reader.unprecedented_targets:
        sentences.append("That is far outside anything that it has done: do not rely on it.")
    if dates := _find_late_jumps(reader, target):
        periods = " and ".join(map(reader.format_date, dates))
        sentences.append(f"Its values jumped in {periods}: see the notes.")
    return " ".join(sentences)


def _find_late_jumps(reader: RunReader, target: str) -> list[pd.Timestamp]:
    """Find which of a target's last periods are suspect in the region, or in most of its units."""
    notes = [
        note for note in reader.result.notes if note.region == target and note.kind in _JUMP_KINDS
    ]
    if not notes:
        return []
    dates = []
    for date, values in reader.tabulate_history(target).tail(_LATEST_PERIODS).iterrows():
        of_date = [note for note in notes if date in map(pd.Timestamp, note.periods)]
        is_regional = any(not note.ids for note in of_date)
        ids = {unit for note in of_date for unit in note.ids}
        if is_regional or len(ids) > values.count() / 2:
            dates.append(date)
    return dates


def find_noisy_units(reader: RunReader) -> pd.Index:
    """Find the ids whose growth has lately swung widely from one period to the next.

    A median of two sales may lie far below its usual level, and is then rightly forecast to rise.
    That says nothing of its market. Swings are taken relative to the median unit's, so that a
    season or a shock which all share is no noise.
    """
    window = max(_NOISE_YEARS * reader.periods_in_year, _FEWEST_NOISE_PERIODS)
    histories = [reader.mask_outliers(target) for target in reader.result.targets]
    levels = pd.concat(histories, axis=1, sort=True).ffill().tail(window)  # (periods, units)
    growth = np.log(levels.clip(lower=np.finfo(float).tiny)).diff()  # a 0 is a wide swing
    swings = growth.sub(growth.median(axis=1), axis=0).diff().abs()
    return levels.columns[swings.max() > _LARGEST_STEADY_SWING]
