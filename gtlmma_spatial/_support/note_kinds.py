"""Every kind of note that the package makes, and how each is shown.

A new kind needs an entry in `NOTE_KINDS`. A kind's name is public, and is never changed.
"""

from typing import NamedTuple

from ..errors import DataWarning, GTLMMAWarning, SourceWarning, UnstableFitWarning


class NoteKind(NamedTuple):
    """How the notes of one kind are shown.

    Attributes
    ----------
    heading : str or None
        What stands over them in a report. ``{regions}`` and ``{units}`` become the regions and the
        number of units concerned. None if the report says it in its own words, and lists no notes.
    remedy : str
        What the report advises. If empty, it quotes the notes, which give their own advice.
    routine : bool
        Whether they only record how the input was understood or a fit was made. Such notes come
        after those that bear on the answer, both in a report and on the command line.
    warning : type
        The class of the warning that reports them in Python.
    """

    heading: str | None
    remedy: str = ""
    routine: bool = False
    warning: type[GTLMMAWarning] = DataWarning


NOTE_KINDS = {
    # What bears on the answer. A report lists these in this order, so the gravest come first.
    "target-left-out": NoteKind("No prediction for {regions}"),
    "unprecedented": NoteKind("The forecast for {regions} is far outside anything in the past"),
    "outlier": NoteKind("Suspect values in {units}"),
    "level-break": NoteKind("The level breaks in {units}"),
    "shock": NoteKind("Some recent values in {regions} are far from their usual course"),
    "negative": NoteKind("Negative values of {units} count as missing"),
    "ceiling": NoteKind("The forecasts of {units} stop at the largest possible share"),
    "thin-period": NoteKind("Few units of {regions} reported in some periods"),
    "suspect-outcomes": NoteKind("Some outcomes that were scored are suspect"),
    "stale": NoteKind("No forecast for {units} without a recent value", "Add newer rows for them."),
    "far-units": NoteKind(
        "{units} far from the rest of {regions}",
        "Two places may share a name. If so, give each its own region; until then they are mixed.",
    ),
    "no-key": NoteKind(
        "Rows without an id, a region or a date were dropped", "Fill in those cells."
    ),
    "irregular-dates": NoteKind("The dates may be in the wrong order"),
    "part-period": NoteKind("Some periods are incomplete"),
    "units-went": NoteKind("Only the previous forecast had {units}"),
    "total": NoteKind("Totals were left out"),
    "no-region": NoteKind("No region was given for {units}"),
    "not-placed": NoteKind("The units could not be placed"),
    "unplaced": NoteKind("No place was found for {units}"),
    "no-geography": NoteKind("Forecast without neighbours", "Pass --shapes, or --lon and --lat."),
    "no-shape": NoteKind(
        "No shape for {units}",
        "Add their shapes or coordinates, to map them and use their neighbours.",
    ),
    "incomplete": NoteKind(
        "{units} left out for missing values, in some periods or all",
        "Fill the gaps. In a forecast, leaving out --lags and --window does that for you.",
    ),
    "not-fitted": NoteKind("The model could not be fitted to {regions} in some periods"),
    "no-interval": NoteKind(
        "Some forecasts have no range", "Leave out --lags and --window, or add history."
    ),
    "damped": NoteKind(
        "The model of {regions} is unstable, and was damped",
        "Treat its distant forecasts with care. More history or more sources steady it.",
    ),
    "short-history": NoteKind(
        "Little history for {units}",
        "Their forecasts lean on the region's movement and on any sources. Their ranges are wider.",
    ),
    "filled": NoteKind(
        "Gaps in the recent data of {units}",
        "The model filled them in. Add the missing rows if you have them.",
    ),
    "missing-periods": NoteKind("Some periods have no rows at all"),
    "mixed-steps": NoteKind("The steps of time are mixed"),
    "mixed-dating": NoteKind("Periods are dated in several ways"),
    "missing-covariate": NoteKind(
        "Covariates are missing for {units}", "Add the values if you have them."
    ),
    "scenario": NoteKind(
        "This is a scenario: it uses the future covariates given",
        "Remove the future rows for a plain forecast.",
    ),
    "assumed": NoteKind("This is a scenario"),
    "weak-scenario": NoteKind("The scenario's covariates hardly matter"),
    "unmatched-size": NoteKind("Sizes were given for {units} without a prediction"),
    "no-size": NoteKind("No size for {units}"),
    "no-group": NoteKind("A roll-up leaves out {units}"),
    "no-percent": NoteKind("No change in percent for {units}"),
    "carried-forward": NoteKind(
        "Future covariates of {units} keep their last values",
        "To set them, add future rows with the response empty.",
    ),
    "source-left-out": NoteKind(
        "Borrowing from {regions} is not fully tested", warning=SourceWarning
    ),
    "source-repeated": NoteKind(
        "{regions} left out for repeating other estimates", warning=SourceWarning
    ),
    "old-source": NoteKind("Some sources are old", warning=SourceWarning),
    "source-differs": NoteKind("Some sources are not fully comparable", warning=SourceWarning),
    "unseen-feature": NoteKind("{units} to predict, with a feature that no fitted row has"),
    "not-validated": NoteKind(
        "{units} could not be cross-validated", "Use more folds, or fewer covariates."
    ),
    "few-folds": NoteKind("Fewer folds than were asked for in {regions}"),
    "not-pooled": NoteKind("Pooling was incomplete"),
    "rolling-window": NoteKind("Each row covers three months"),
    "where": NoteKind("Which series was read"),
    "one-region": NoteKind(
        "Nothing was borrowed",
        "Split the table with --region, or add others' estimates files with --source.",
    ),
    "ignored-option": NoteKind("An option was ignored"),
    "early-end": NoteKind("The run stops before the panel's end"),
    "longer-periods": NoteKind("Rows for longer periods were dropped"),
    "unread-columns": NoteKind("Some columns that look like periods were not read"),
    "repeated": NoteKind("Some units have several rows in a period"),
    "no-id": NoteKind("Shapes without an id were dropped"),
    "null-island": NoteKind("Coordinates of 0, 0 for {units}"),
    "simpler-model": NoteKind("A simpler model was fitted"),
    "not-selected": NoteKind("No covariates were selected in {regions}"),
    "few-trees": NoteKind("The forest has too few trees"),
    "precision": NoteKind("A forest cannot tell some values apart"),
    "formula": NoteKind("A term is not comparable between regions"),
    "row-order": NoteKind("The order of some rows was assumed"),
    "few-clusters": NoteKind("The standard errors rest on few clusters"),
    "not-robust": NoteKind("The standard errors are not robust"),
    "conley-radius": NoteKind("Check the radius of Conley's standard errors"),
    # What a report says at its top.
    "simulated": NoteKind(None),
    "conditional": NoteKind(None),
    # What is only for the record.
    "untracked": NoteKind("The method tracked lacked past errors", routine=True),
    "defaults": NoteKind("Settings that were chosen for you", routine=True),
    "layout": NoteKind("How the table was understood", routine=True),
    "unsplit": NoteKind("Why the table is one region", routine=True),
    "restated": NoteKind("The publisher revised the history of {units}", routine=True),
    "units-came": NoteKind("The previous forecast lacked {units}", routine=True),
    "category": NoteKind("Covariates that are categories", routine=True),
    "regions": NoteKind("How the regions were made", routine=True),
    "placed": NoteKind("Where the places come from", routine=True),
    "joined": NoteKind("Covariates from other files", routine=True),
    "level-model": NoteKind("Series that are forecast by their season and level", routine=True),
    "zeros": NoteKind("Values of 0", routine=True),
    "refitted": NoteKind(
        "Unstable fits that were replaced", routine=True, warning=UnstableFitWarning
    ),
    "rho-at-bound": NoteKind(
        "Fits whose spatial dependence is at its limit", routine=True, warning=UnstableFitWarning
    ),
    "unstable-kept": NoteKind(
        "Unstable fits that were kept", routine=True, warning=UnstableFitWarning
    ),
    "period-dummies": NoteKind("Period effects without Lee and Yu's correction", routine=True),
    "negative-penalty": NoteKind(
        "Unstable fits that were charged no penalty", routine=True, warning=UnstableFitWarning
    ),
    "absorbed-covariate": NoteKind("Covariates that the fixed effects absorb", routine=True),
    "constant-covariate": NoteKind("Covariates that do not vary", routine=True),
    "collinear-covariate": NoteKind("Covariates that others determine", routine=True),
    "borrowed-effect": NoteKind("Effects that were taken from the sources", routine=True),
    "not-scored": NoteKind("Predictions with no outcome to compare", routine=True),
    "unused-shape": NoteKind("Shapes without data", routine=True),
    "missing-codes": NoteKind("Codes that were read as missing", routine=True),
    "islands": NoteKind("Units without a neighbour", routine=True),
    "components": NoteKind("Graphs in several pieces", routine=True),
    "repaired": NoteKind("Repairs to the geography", routine=True),
    "no-geometry": NoteKind("Empty shapes", routine=True),
    "few-periods": NoteKind("Fewer periods than were asked for", routine=True),
    "short-window": NoteKind("Periods left out of a training window", routine=True),
    "unobserved": NoteKind("Rows without a response", routine=True),
    "ids": NoteKind("Ids", routine=True),
    "dates": NoteKind("Dates", routine=True),
    "numbers": NoteKind("Numbers", routine=True),
    "spelling": NoteKind("Spelling", routine=True),
    "skipped-rows": NoteKind("Skipped rows", routine=True),
    "aggregated": NoteKind("Aggregated", routine=True),
    "crs": NoteKind("Crs", routine=True),
    "dissolved": NoteKind("Dissolved", routine=True),
    "encoding": NoteKind("Encoding", routine=True),
    "neighbours": NoteKind("Neighbours", routine=True),
    "period": NoteKind("Period", routine=True),
    "source-frequency": NoteKind("Source frequency", routine=True),
    "engine": NoteKind("Engine", routine=True),
}


def look_up_kind(name: str) -> NoteKind:
    """Look up a kind of note. A user's own is headed by its name, and is not taken as routine."""
    if name in NOTE_KINDS:
        return NOTE_KINDS[name]
    heading = name.replace("-", " ").capitalize()
    return NoteKind(heading.replace("{", "{{").replace("}", "}}"))  # a heading is a template
