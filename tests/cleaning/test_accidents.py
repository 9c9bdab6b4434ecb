"""The cleaning rule, on simulated log levels."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from gtlmma_spatial.cleaning import accidents
from gtlmma_spatial.cleaning.surprises import SurpriseJudge
from gtlmma_spatial.cleaning.suspects import SuspectFinder

IDS, DATES = [f"u{k}" for k in range(9)], [f"t{k}" for k in range(40)]


def walk(seed=0, noise=0.005):
    shocks = np.random.default_rng(seed).normal(0, noise, (40, 10))
    return 12 + (0.004 + shocks[:, 1:] + shocks[:, :1]).cumsum(axis=0)


def clean(logs, per_year):
    return accidents.clean(np.exp(logs), per_year)


def found(logs):
    finder = SuspectFinder(np.exp(logs), IDS[: logs.shape[1]], DATES, 12, clean(logs, 12))
    notes = finder.make_notes("R", is_cleaned=True)
    return [(note.kind, note.periods, note.ids) for note in notes], str(notes)


@pytest.mark.parametrize("units", [1, 2, 9])
@pytest.mark.parametrize("periods", [1, 2, 4])
def test_a_run_in_thousands_is_an_outlier_and_leaves_no_trace(periods, units):
    logs = walk()[:, :units]
    struck = logs.copy()
    struck[20 : 20 + periods, 0] -= np.log(1000)
    cleaned = clean(struck, 12)
    after = slice(20 + periods, None)
    assert_allclose((cleaned.logs + cleaned.offset)[after], logs[after])
    assert_allclose(np.diff(cleaned.logs[after], axis=0), np.diff(logs[after], axis=0))
    assert np.nanmax(np.abs(np.diff(cleaned.logs - logs, axis=0))) < 0.03
    assert found(struck)[0] == [("outlier", tuple(DATES[20 : 20 + periods]), ("u0",))]


def test_a_repeated_placeholder_never_becomes_the_level():
    logs = walk()
    logs[-3:, 2] = np.log(999_999)
    assert np.isnan(clean(logs, 12).logs[-3:, 2]).all()
    events, words = found(logs)
    assert events == [("outlier", tuple(DATES[-3:]), ("u2",))]
    assert "999,999 on t37" in words and "may be real" in words and "--outliers keep" in words


@pytest.mark.parametrize("units", [1, 4, 5, 9])
@pytest.mark.parametrize("factor", [0.5, 1.5])
def test_a_break_keeps_the_new_level_and_loses_its_growth(factor, units):
    logs = walk()
    struck = logs.copy()
    struck[30:, :units] += np.log(factor)
    cleaned, (events, _) = clean(struck, 12), found(struck)
    assert_allclose((cleaned.logs + cleaned.offset)[31:], struck[31:])
    assert np.nanmax(np.abs(cleaned.logs - logs)) < 0.03
    assert {event[:2] for event in events} == {("level-break", ("t30",))}
    assert [unit for event in events for unit in event[2]] == IDS[:units]


def test_a_wrong_first_value_does_not_cost_the_unit():
    logs = walk()
    logs[0, 0] += 3
    cleaned = clean(logs, 12)
    assert_allclose((cleaned.logs + cleaned.offset)[2:], logs[2:])


def test_a_season_and_noise_are_no_accidents_and_a_crash_is_kept_whole():
    crash, season = walk(), walk() + 0.5 * np.sin(np.arange(40) * np.pi / 6)[:, None]
    crash[20:] -= 0.08 * np.arange(1, 21).clip(max=6)[:, None]
    assert [found(logs)[0] for logs in (season, walk(noise=0.2))] == [[]] * 2
    assert {event[0] for event in found(crash)[0]} == {"shock"}
    assert_allclose(clean(crash, 12).logs + clean(crash, 12).offset, crash)


def test_a_period_is_thin_below_a_third_of_the_usual_reports():
    logs = walk()
    logs[-1, 2:] = logs[10, 3:] = np.nan
    assert found(logs)[0] == [("thin-period", ("t39",), ("u0", "u1"))]


def arrays_of(values):
    fields = vars(accidents.clean(values, 12))
    return fields | {name: np.hstack(fields[name]) for name in ("regional", "local")}


@pytest.mark.parametrize("seed", range(12))
def test_no_later_value_changes_what_was_cleaned(seed):
    rng, values = np.random.default_rng(seed), np.exp(walk(seed))
    for period, unit, length, width in rng.integers(1, [40, 9, 20, 9], (5, 4)):
        values[period : period + length, unit - 1 : unit + width] *= rng.choice([0, 0.1, 3, np.nan])
    values[rng.uniform(size=values.shape) < 0.1] = np.nan
    values[25, 4] = 1e9
    whole = arrays_of(values)
    assert whole["outlier"].any() or whole["offset"].any()
    for end in range(1, 40, 3):
        for name, part in arrays_of(values[:end]).items():
            assert_array_equal(part, whole[name][:end])


@pytest.mark.parametrize("kind", ["erratic", "repeated", "young"])
def test_the_ordinary_jumps_of_a_thin_market_are_no_accidents(kind):
    logs = 0.04 * np.random.default_rng(0).normal(size=(60, 9)).cumsum(axis=0)
    if kind == "erratic":
        logs[20:, 0] += 0.4
        logs[50:, 0] += 1.2
    elif kind == "repeated":
        logs[44:50, 0] = logs[43, 0]
        logs[50:, 0] += 1.0
    else:
        logs[2:, 0] += 1.0
    assert not clean(logs, 12).outlier.any()
    logs[-1, 0] += np.log(1000)
    assert clean(logs, 12).outlier[-1, 0]


@pytest.mark.parametrize(("score", "admitted"), [(6.9, 6.9), (7.1, 6.9), (13.9, 0.1), (14.1, 0)])
@pytest.mark.parametrize("sign", [-1, 1])
def test_a_surprise_tapers_from_the_limit_to_twice_the_limit(score, admitted, sign):
    verdict = SurpriseJudge(1, 0.9, 7).judge(np.array([sign * score / 1000]), np.array([0.001]), 1)
    assert verdict.withheld[0] == pytest.approx(sign * (score - admitted) / 1000)


@pytest.mark.parametrize(("size", "waits"), [(0.27, False), (0.33, True)])
def test_only_a_jump_of_a_typos_size_waits_for_the_next_value(size, waits):
    logs = walk(noise=0.001)
    logs[-1, 0] += size
    assert clean(logs, 12).outlier[-1, 0] == waits
    assert found(logs)[0] == [("outlier" if waits else "shock", ("t39",), ("u0",))]
