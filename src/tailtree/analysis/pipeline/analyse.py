"""The whole analysis of a table of measurements."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import pandas as pd

from tailtree._choices import (
    Absent,
    Censored,
    DependenceName,
    Incomplete,
    Lags,
    MarginRule,
    ShapeRule,
    Structure,
    Tails,
    Ties,
)
from tailtree._common import Data, Node, listing
from tailtree._findings import Checks, announce
from tailtree._progress import step
from tailtree._workers import Progress, using
from tailtree.analysis.analysis import Analysis
from tailtree.analysis.checks import run_checks
from tailtree.analysis.checks.changes import CHANGE_CHECKS
from tailtree.analysis.checks.levels import LEVEL_CHECKS, StatedLevels
from tailtree.analysis.checks.margins import MARGIN_CHECKS
from tailtree.analysis.checks.model_checks import ON_DEPENDENCE
from tailtree.analysis.checks.record import RECORD_CHECKS, extrapolation
from tailtree.analysis.checks.rows import ROW_CHECKS
from tailtree.analysis.checks.stations import STATION_CHECKS, Stations
from tailtree.analysis.checks.timing import TIMING_CHECKS
from tailtree.analysis.fit import Fit
from tailtree.analysis.pipeline.bootstrap import Resamples, Resampling, resample
from tailtree.analysis.pipeline.fitting import fit_ranks
from tailtree.analysis.preparation.prepare import Prepared, prepare
from tailtree.analysis.preparation.record import Preparation
from tailtree.data.table import PAIRWISE
from tailtree.estimation.methods import Weights
from tailtree.estimation.options import (
    MAX_STABLE_ONLY,
    ByEdge,
    EstimatorChoice,
    FamilyChoice,
    Options,
    Tree,
)


def analyse(
    data: Data,
    k: int | None = None,
    *,
    weights: Weights = "lambda",
    family: FamilyChoice | ByEdge[FamilyChoice] = "husler-reiss",
    estimator: EstimatorChoice | ByEdge[EstimatorChoice] = "moments",
    tree: Tree | None = None,
    k_lambda: int | None = None,
    ties: Ties = "auto",
    decluster: int | None = None,
    months: Iterable[int] | None = None,
    threshold: float | None = None,
    tail: Tails = "upper",
    absent: Absent = "auto",
    step: str | None = None,
    bootstrap: int = 0,
    seed: int = 0,
    structure: Structure | None = None,
    latent: Sequence[Node] = (),
    incomplete: Incomplete = "drop",
    dependence: DependenceName = "max-stable",
    censored: Censored | None = None,
    years: Sequence[int] | None = None,
    year_start: int | None = None,
    per_year: float | None = None,
    trend: str | pd.Series | None = None,
    at: float | None = None,
    shape: ShapeRule = "own",
    lags: Lags | None = None,
    margins: MarginRule = "consistent",
    workers: int = 1,
) -> Analysis:
    """Fit extreme value margins and a tree of dependence to measurements.

    This is what the command ``tailtree fit`` does. Each margin is fitted to its variable's whole
    record: a generalized Pareto tail over a threshold, or the GEV law for annual maxima.

    Parameters
    ----------
    data : DataFrame or array_like
        A column for each variable. Dates may be the index or a column, as timestamps, periods or
        ISO text.
    k, weights, family, estimator, tree, k_lambda, ties, structure, latent, incomplete, dependence
        As in `fit`.
    decluster : int, optional
        The window for declustering, in days. Probabilities are then per event.
    months : iterable of int, optional
        The season, such as (6, 7, 8).
    threshold : float, optional
        The quantile level of all values above which each margin is generalized Pareto. By default
        it follows the length of the record and the number of events.
    tail : {"upper", "lower"} or mapping, default "upper"
        "lower" takes small values as the extreme ones, and levels stay in the data's units. A
        mapping such as ``{"Rain": "lower"}`` gives that tail to some variables only.
    absent : {"auto", "unmeasured", "quiet"}, default "auto"
        Whether an absent row was not measured, or nothing happened then. "auto" decides from the
        dates, and the notes say how.
    step : str, optional
        Reduce all series to their maxima over this step: "hour", "day", "week", "month", "year" or
        a length such as "6h".
    bootstrap : int, default 0
        The number of resamples of a block bootstrap over whole seasons, or over rows without dates.
    seed : int, default 0
        The seed of the bootstrap.
    censored : mapping, optional
        Limits by variable. With ``{"A": 240}`` a value of 240 is right-censored, and a limit below
        the median is left-censored. `read_table` notes those that a file marks.
    years : pair of int, optional
        The first and the last year to use. A year is named after the one in which it begins.
    year_start : int, optional
        The month in which a year begins, such as 10 for water years.
    per_year : float, optional
        How many rows a year holds, to give return periods to data without dates.
    trend : str or Series, optional
        Makes the margins nonstationary. Each location and scale follow "time", or a covariate such
        as global temperature, given as a Series by date or year or as the name of a column.
    at : float, optional
        The year, or the value of the covariate, that answers refer to. By default it is the last.
    shape : {"own", "pooled"}, default "own"
        "pooled" shrinks each tail's shape towards the others', as far as the data say that they are
        alike.
    lags : "auto" or mapping, optional
        The days by which extremes reach a variable later, as in ``{"Mouth": 5}``, or "auto" to
        estimate them. Each record is moved back by its lag. For annual maxima it is in years.
    margins : str, default "consistent"
        The kind of margin. The default is as described above. Other names are for kinds that have
        been added to the package; "paper" is for a case study's config alone.
    workers : int, default 1
        How many processes may share the margins and the bootstrap; -1 is one for each core. The
        results are the same for any number. On macOS and Windows, a script that asks for several
        must do its work under ``if __name__ == "__main__":``.

    Returns
    -------
    Analysis
        The fit, which answers questions in the data's units.

    References
    ----------
    Hu, Peng and Segers (2024), Sections 4 and 6.

    Examples
    --------
    >>> import tailtree as tt
    >>> flows = tt.example_river()[["Mill", "Bridge", "Mouth"]]
    >>> river = tt.analyse(flows, decluster=9, months=(6, 7, 8))
    >>> round(river.probability({"Mouth": 2000}).return_period)
    51
    """
    given = locals()
    variants = [Options.of(given)]
    with using(workers):
        _, (analysis,) = run_analyses(
            data, Preparation.for_questions(given), variants, Resampling.of(given)
        )
    announce(analysis.checks.findings)
    return analysis


@step("analysing")
def run_analyses(
    data: Data,
    how: Preparation,
    variants: Sequence[Options],
    resampling: Resampling,
    progress: Progress | None = None,
) -> tuple[Prepared, list[Analysis]]:
    """Prepare the data once, and fit a dependence model for each of the option `variants`.

    Return the prepared data, and an analysis for each variant. All share the same margins and the
    same bootstrap resamples.
    """
    prepared = prepare(data, how, variants[0].ties)
    return prepared, analyse_prepared(prepared, variants, resampling, progress)


def analyse_prepared(
    prepared: Prepared,
    variants: Sequence[Options],
    resampling: Resampling,
    progress: Progress | None = None,
) -> list[Analysis]:
    """Fit a dependence model for each of the option `variants`, and run any bootstrap.

    Return an analysis for each variant, with the margins of `prepared`. If a fit fails and most
    rows have gaps, the error also advises fitting pairwise.
    """
    try:
        fits = [fit_ranks(prepared.ranks, options) for options in variants]
    except ValueError as error:
        rows = prepared.selection
        if rows.pairwise or len(rows.rows) > len(rows.all_rows) / 2:
            raise
        raise ValueError(f"{error}. Most rows have a gap; {PAIRWISE}") from None
    options_and_k = [
        (resampling_options(options, fit), fit.k, fit.k_lambda)
        for options, fit in zip(variants, fits, strict=True)
    ]
    resamples = resample(prepared, options_and_k, resampling, progress)
    return with_margins(prepared, fits, variants, resamples, resampling.seed)


def resampling_options(options: Options, fit: Fit) -> Options:
    """Return the options with which a bootstrap refits the kind of model that `fit` chose.

    Automatic choices of the kind of dependence and of hidden nodes are fixed at their outcomes.
    """
    fixed = options.as_fitted(fit.dependence, "latent" in fit.estimators)
    return fixed.for_a_resample(fit.all_rows)


def with_margins(
    prepared: Prepared,
    fits: Sequence[Fit],
    variants: Sequence[Options],
    drawn: Resamples,
    seed: int,
) -> list[Analysis]:
    """Join each dependence fit with the margins and its bootstrap resamples, into an `Analysis`.

    `variants` has the options of each fit, and `drawn` has the resamples. `seed` is the seed that
    they were drawn with, which a note states.

    The checks of the data and of the return levels run once for all fits. Minor findings, and those
    that the bootstrap resolves, become notes.
    """
    margins = prepared.margins(drawn.margins)
    checks = check_prepared(prepared) + drawn.checks
    stated = StatedLevels(prepared, margins)
    checks += run_checks(LEVEL_CHECKS, stated, prepared.margin_kind.skipped_checks)
    if checks.has("lag") and (prepared.how.decluster or prepared.record.annual):
        # Misaligned events or years look like a weak or fading dependence, so report only the lag.
        suppressed = (*ON_DEPENDENCE, "flagged-edge") if prepared.record.annual else ON_DEPENDENCE
        fits = [replace(fit, checks=fit.checks.without(*suppressed), misfit=False) for fit in fits]
    analyses = []
    for fit, options, models in zip(fits, variants, drawn.models, strict=True):
        warned, noted = (checks + fit.checks).split(bootstrapped=bool(models))
        fit_notes = _notes(fit, options, prepared.ranks.maxima, len(models), seed)
        analyses.append(
            Analysis(
                **vars(replace(fit, checks=warned)),
                basis=prepared.basis,
                per_year=prepared.per_year,
                tail=prepared.tail,
                notes=(*prepared.notes, *fit_notes, *noted),
                margin_of=margins,
                covariate=prepared.record.covariate,
                replicates=tuple(models),
            )
        )
    return analyses


@step("checking the record")
def check_prepared(data: Prepared) -> Checks:
    """Run all checks of the data and of the margins' fits, and return their findings.

    Overdispersion is not reported beside clustering, because long floods alone cause it.
    """
    skip = data.margin_kind.skipped_checks
    checks = (
        run_checks(RECORD_CHECKS, data.record, skip)
        + run_checks(ROW_CHECKS, data.selection, skip)
        + run_checks(MARGIN_CHECKS | TIMING_CHECKS, data, skip)
        + run_checks(STATION_CHECKS | CHANGE_CHECKS, Stations(data), skip)
        + extrapolation(data.record.covariate)
    )
    return checks.without("overdispersion") if checks.has("clustering") else checks


def with_reading(analysis: Analysis, table: pd.DataFrame, checks: Checks) -> Analysis:
    """Add to an analysis the notes, units and `checks` that came from reading its data file.

    `table` is the table that was read, and holds the notes and the units in its `attrs`.
    """
    return replace(
        analysis,
        notes=(*table.attrs.get("notes", ()), *analysis.notes),
        checks=checks + analysis.checks,
        unit_of=table.attrs.get("units", {}),
    )


def _notes(fit: Fit, options: Options, maxima: bool, replicates: int, seed: int) -> Iterator[str]:
    """Yield sentences that tell the user how the dependence was fitted: model, k, tree and ties.

    `maxima` says that the rows are annual maxima. `replicates` and `seed` describe the bootstrap.
    """
    if fit.choice:
        yield fit.choice
    unused = [name for name in MAX_STABLE_ONLY if getattr(options, name) != getattr(Options, name)]
    if unused and fit.dependence != "max-stable":
        yield (
            f"Your choice of {listing(unused)} applies only to the max-stable tree, so it has no "
            "effect on these estimates."
        )
    if fit.all_rows:
        yield "The tree and its edges are fitted to all the years, since each is an extreme."
    else:
        rule = "n/2" if maxima else "n^(2/3)"
        origin = f" (chosen as {rule}, or less if ties require)" if options.k is None else ""
        yield f"The edges are fitted with k = {fit.k} of n = {fit.n}{origin}."
    if fit.shared_rows is not None and not fit.all_rows:
        yield "That is for the longest overlap; k shrinks with the power 2/3 for a shorter one."
    if fit.weights == "fixed":
        yield "The tree was given."
    elif fit.all_rows:
        yield f"The tree has {fit.weights} weights."
    else:
        yield f"The tree has {fit.weights} weights; the empirical λ uses k = {fit.k_lambda}."
    if fit.fitted_to_all_pairs:
        hidden = fit.model.latent
        count = f"{len(hidden)} hidden nodes" if hidden else "no hidden nodes"
        if len(hidden) == 1:
            count = "1 hidden node"
        names = f" ({listing(hidden)})" if hidden else ""
        yield f"It has {count}{names}, and is fitted to all pairs."
    yield from fit.model.description()
    if fit.ties == "spread":
        yield "Tied values were put in an order drawn to fit the other variables."
    if options.lambda_tree and options.lambda_tree.named and fit.weights == "lambda":
        yield "The tree is the maximum tree that the config names."
    elif fit.tree_tied:
        yield "Several trees had the same total weight; Kendall's τ, then the names, decided."
    if replicates:
        yield f"The bootstrap has {replicates} resamples, from seed {seed}."
