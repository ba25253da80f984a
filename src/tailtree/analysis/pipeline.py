"""The whole analysis of a table of measurements."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from tailtree._choices import Absent, Incomplete, Side, Structure, Ties, Weights
from tailtree._common import Data, DataWarning, Node, listing, sign
from tailtree.analysis.bootstrap import Progress, Replicate, Resampling
from tailtree.analysis.bootstrap import bootstrap as resample
from tailtree.analysis.fit import Fit
from tailtree.analysis.fitting import fit_ranks
from tailtree.analysis.prepare import Prepared, prepare
from tailtree.analysis.record import Preparation
from tailtree.analysis.with_margins import Analysis
from tailtree.estimation.procedure import (
    ByEdge,
    EstimatorChoice,
    FamilyChoice,
    Options,
    Tree,
)
from tailtree.margins.tail import Margin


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
    tail: Side = "upper",
    absent: Absent = "auto",
    step: str | None = None,
    bootstrap: int = 0,
    seed: int = 0,
    structure: Structure = "observed",
    latent: Sequence[Node] = (),
    incomplete: Incomplete = "drop",
) -> Analysis:
    """Fit margins and dependence to measurements, as the command `tailtree fit` does.

    Each margin uses its variable's whole record.

    Parameters
    ----------
    data
        A DataFrame, indexed by date if there are dates.
    k, weights, family, estimator, tree, k_lambda, ties, structure, latent, incomplete
        As in `fit`.
    decluster
        A window in days. Probabilities are then per event.
    months
        The season, such as (6, 7, 8).
    threshold
        The quantile level of all values above which each margin is generalized Pareto. By
        default it follows the length of the record and the number of events.
    tail
        "lower" takes small values as the extreme ones. Levels stay in the data's units.
    absent
        What an absent row means: "unmeasured", or "quiet" if nothing happened. "auto" decides
        from the dates, and the notes say how.
    step
        Reduce all series to their maxima over this step: "hour", "day", "week", "month", "year"
        or a length such as "6h".
    bootstrap, seed
        How many times to resample whole seasons (rows, without dates), and the seed for it.

    Examples
    --------
    >>> import tailtree as tt
    >>> river = analyse(tt.example_river(), decluster=9, months=(6, 7, 8))
    >>> river.probability({"Mouth": 2500, "Bridge": 1200}).basis
    'event'
    """
    given = locals()
    variants = [Options.of(given)]
    return run_analyses(data, Preparation.of(given), variants, Resampling.of(given))[1][0]


def run_analyses(
    data: Data,
    how: Preparation,
    variants: Sequence[Options],
    resampling: Resampling,
    progress: Progress | None = None,
) -> tuple[Prepared, list[Analysis]]:
    """Several dependence fits over one preparation, one set of margins and one bootstrap."""
    with recorded_warnings() as shared:
        prepared = prepare(data, how, variants[0].ties)
    fits, own = [], []
    for options in variants:
        with recorded_warnings() as messages:
            fits.append(fit_ranks(prepared.ranks, options))
            _warn_of_flags(fits[-1])
        own.append(messages)
    with recorded_warnings() as late:
        margins = _fit_margins(prepared)
        replicates: list[list[Replicate]] = [[] for _ in variants]
        if resampling.bootstrap:
            sized = [
                (o.for_a_resample(), f.k, f.k_lambda) for o, f in zip(variants, fits, strict=True)
            ]
            replicates = resample(prepared, sized, resampling, progress)
    return prepared, [
        Analysis(
            **vars(fit),
            basis=prepared.basis,
            per_year=prepared.per_year,
            tail=how.tail,
            notes=(*prepared.notes, *_notes(fit, options, len(drawn), resampling.seed)),
            warnings=(*shared, *messages, *late),
            margin_of=margins,
            replicates=tuple(drawn),
        )
        for fit, options, messages, drawn in zip(fits, variants, own, replicates, strict=True)
    ]


def with_reading(analysis: Analysis, notes: Sequence[str], messages: Sequence[str]) -> Analysis:
    """Put what happened while reading the file before the analysis's own record."""
    return replace(
        analysis, notes=(*notes, *analysis.notes), warnings=(*messages, *analysis.warnings)
    )


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """Collect the texts of data warnings, and pass every warning on."""
    messages: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        yield messages
    messages.extend(str(w.message) for w in caught if w.category is DataWarning)
    for warning in caught:
        warnings.warn(warning.message, stacklevel=5)


def _fit_margins(prepared: Prepared) -> dict[Node, Margin]:
    margins = {}
    for name, sample in prepared.margins.items():
        try:
            margins[name] = sample.fit()
        except ValueError as error:
            raise ValueError(
                f"column {name!r}, beyond {sign(prepared.how.tail) * sample.threshold:g}: {error}; "
                "lower the threshold or leave the column out"
            ) from None
    flagged = [f"{name}: {margin.flag}" for name, margin in margins.items() if margin.flag]
    if flagged:
        warnings.warn(
            f"a margin has a short bounded tail, so its errors are unreliable ({listing(flagged)})",
            DataWarning,
            stacklevel=2,
        )
    high = {name: prepared.record[name] > m.threshold for name, m in prepared.margins.items()}
    coarse = [name for name, rows in high.items() if prepared.record[name][rows].nunique() < 8]
    if coarse:
        warnings.warn(
            f"under 8 different values lie above the threshold of {listing(coarse)}; "
            "a continuous tail fits such rounded data poorly",
            DataWarning,
            stacklevel=2,
        )
    return margins


def _warn_of_flags(fit: Fit) -> None:
    flags = zip(fit.model.edges, fit.flags, strict=True)
    flagged = [f"{a}–{b}: {flag}" for (a, b), flag in flags if flag]
    if flagged:
        warnings.warn(
            f"flagged edges have no valid standard errors ({listing(flagged)})",
            DataWarning,
            stacklevel=2,
        )


def _notes(fit: Fit, options: Options, replicates: int, seed: int) -> Iterator[str]:
    origin = " (chosen as n^(2/3), or less if ties require)" if options.k is None else ""
    yield f"The edges are fitted with k = {fit.k} of n = {fit.n}{origin}."
    if fit.shared_rows is not None:
        yield "That is for the longest overlap; k shrinks with the power 2/3 for a shorter one."
    if fit.weights == "fixed":
        yield "The tree was given."
    else:
        yield f"The tree has {fit.weights} weights; the empirical λ uses k = {fit.k_lambda}."
    if options.has_hidden:
        count = len(fit.model.latent)
        names = f" ({listing(fit.model.latent)})" * bool(count)
        yield f"It has {count} hidden node{'s' * (count != 1)}{names}, and is fitted to all pairs."
    if fit.ties == "spread":
        yield "Tied values were put in an order drawn to fit the other variables."
    if options.lambda_tree and options.lambda_tree.named and fit.weights == "lambda":
        yield "The tree is the maximum tree that the config names."
    elif fit.tree_tied:
        yield "Several trees had the same total weight; Kendall's τ, then the names, decided."
    if replicates:
        yield f"The bootstrap has {replicates} resamples, from seed {seed}."
