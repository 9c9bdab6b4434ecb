"""A run's notes in plain words, with what to do about each kind."""

from collections.abc import Iterable
from dataclasses import dataclass

from .._support.notes import Note, by_kind
from .._support.text import count, listing

_MOST = 25
# What a reader must know, the gravest first: a heading, which may count ids, and the remedy.
_GRAVE = {
    "target-left-out": ("No prediction for {regions}", ""),
    "outlier": ("Suspect values in {units}", ""),
    "level-break": ("The level breaks in {units}", ""),
    "thin-period": ("Few units of {regions} reported in some periods", ""),
    "suspect-outcomes": ("Some outcomes that were scored are suspect", ""),
    "stale": ("No forecast for {units} without a recent value", "Add newer rows for them."),
    "far-units": (
        "{units} far from the rest of {regions}",
        "Two places may share a name. If so, give each its own region; until then they are mixed.",
    ),
    "no-key": ("Rows without an id, a region or a date were dropped", "Fill in those cells."),
    "irregular-dates": ("The dates may be in the wrong order", ""),
    "part-period": ("Some periods are incomplete", ""),
    "total": ("Totals were left out", ""),
    "no-region": ("No region was given for {units}", ""),
    "not-placed": ("The units could not be placed", ""),
    "unplaced": ("No place was found for {units}", ""),
    "no-geography": ("Forecast without neighbours", "Pass --shapes, or --lon and --lat."),
    "no-shape": (
        "No shape for {units}",
        "Add their shapes or coordinates, to map them and use their neighbours.",
    ),
    "incomplete": (
        "{units} left out for missing values, in some periods or all",
        "Fill the gaps. In a forecast, leaving out --lags and --window does that for you.",
    ),
    "not-fitted": ("The model could not be fitted to {regions} in some periods", ""),
    "no-interval": (
        "Some forecasts have no range",
        "Leave out --lags and --window, or add history.",
    ),
    "damped": (
        "The model of {regions} is unstable, and was damped",
        "Treat its distant forecasts with care. More history or more sources steady it.",
    ),
    "short-history": (
        "Little history for {units}",
        "Their forecasts lean on the region's movement and on any sources. Their ranges are wider.",
    ),
    "filled": (
        "Gaps in the recent data of {units}",
        "The model filled them in. Add the missing rows if you have them.",
    ),
    "missing-periods": ("Some periods have no rows at all", ""),
    "mixed-steps": ("The steps of time are mixed", ""),
    "mixed-dating": ("Periods are dated in several ways", ""),
    "missing-covariate": (
        "Covariates are missing for {units}",
        "Add the values if you have them.",
    ),
    "scenario": (
        "This is a scenario: it uses the future covariates given",
        "Remove the future rows for a plain forecast.",
    ),
    "carried-forward": (
        "Future covariates of {units} keep their last values",
        "To set them, add future rows with the response empty.",
    ),
    "source-left-out": (
        "Borrowing from {regions} is not fully tested",
        "",
    ),
    "source-repeated": ("{regions} left out for repeating other estimates", ""),
    "old-source": ("Some sources are old", ""),
    "source-differs": ("Some sources are not fully comparable", ""),
    "unseen-feature": ("{units} to predict, with a feature that no fitted row has", ""),
    "not-validated": (
        "{units} could not be cross-validated",
        "Use more folds, or fewer covariates.",
    ),
    "few-folds": ("Fewer folds than were asked for in {regions}", ""),
    "not-pooled": ("Pooling was incomplete", ""),
    "untracked": ("The method tracked lacked past errors", ""),
    "one-region": (
        "Nothing was borrowed",
        "Split the table with --region, or add others' estimates files with --source.",
    ),
    "ignored-option": ("An option was ignored", ""),
}
_ROUTINE = {
    "defaults": "Settings that were chosen for you",
    "layout": "How the table was understood",
    "unsplit": "Why the table is one region",
    "regions": "How the regions were made",
    "placed": "Where the places come from",
    "joined": "Covariates from other files",
    "where": "Which series was read",
    "level-model": "Series that are forecast by their season and level",
    "zeros": "Values of 0",
    "refitted": "Unstable fits that were replaced",
    "rho-at-bound": "Fits whose spatial dependence is at its limit",
    "unstable-kept": "Unstable fits that were kept",
    "period-dummies": "Period effects without Lee and Yu's correction",
    "negative-penalty": "Unstable fits that were charged no penalty",
    "absorbed-covariate": "Covariates that the fixed effects absorb",
    "constant-covariate": "Covariates that do not vary",
    "collinear-covariate": "Covariates that others determine",
    "borrowed-effect": "Effects that were taken from the sources",
    "not-scored": "Predictions with no outcome to compare",
    "unused-shape": "Shapes without data",
    "missing-codes": "Codes that were read as missing",
    "islands": "Units without a neighbour",
    "components": "Graphs in several pieces",
    "repaired": "Repairs to the geography",
    "no-geometry": "Empty shapes",
    "few-periods": "Fewer periods than were asked for",
    "short-window": "Periods left out of a training window",
    "unobserved": "Rows without a response",
}


@dataclass(frozen=True)
class Doubt:
    """The notes of one kind. Without a remedy of its own, each note gives one."""

    heading: str
    remedy: str
    details: list[str]
    more: int
    ids: str


def _doubt(heading: str, remedy: str, notes: list[Note]) -> Doubt:
    regions = list(dict.fromkeys(note.region for note in notes if note.region))
    ids = list(dict.fromkeys(unit for note in notes for unit in note.ids))
    names = {
        "regions": listing(regions) if 0 < len(regions) <= 4 else count(len(regions), "region"),
        "units": count(len(ids), "unit"),
    }
    return Doubt(
        heading.format(**names),
        remedy,
        list(map(str, notes[:_MOST])),
        max(len(notes) - _MOST, 0),
        listing(ids) if ids and remedy else "",
    )


def doubts(notes: Iterable[Note]) -> tuple[list[Doubt], list[Doubt]]:
    """What bears on the answer, and what is only for the record."""
    groups = by_kind(note for note in notes if note.kind not in ("simulated", "conditional"))
    grave = [_doubt(*words, groups[kind]) for kind, words in _GRAVE.items() if kind in groups]
    routine = [
        _doubt(_ROUTINE.get(kind, kind.replace("-", " ").capitalize()), "", some)
        for kind, some in groups.items()
        if kind not in _GRAVE
    ]
    return grave, routine
