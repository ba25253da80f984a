"""A case study: the analysis of a data set over several trees and estimators, as tables."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from msgspec import structs

from tailtree._common import Array, oriented, tail_sign
from tailtree._findings import Checks, Finding, announce
from tailtree._workers import using
from tailtree.analysis.analysis import Analysis
from tailtree.analysis.pipeline.analyse import analyse_prepared, with_reading
from tailtree.analysis.pipeline.bootstrap import Resampling
from tailtree.analysis.preparation.prepare import Prepared, prepare
from tailtree.analysis.preparation.record import Preparation
from tailtree.analysis.report.design_tables import design_tables
from tailtree.analysis.report.diagnostic_tables import diagnostic_tables
from tailtree.estimation.empirical import empirical_lambdas
from tailtree.io.output import write_csv
from tailtree.io.reading.names import match_name, with_names
from tailtree.io.table import read_checked
from tailtree.margins.declustering.clusters import persistence
from tailtree.models.event import Event
from tailtree.models.max_stable.approximation import lambda_distance
from tailtree.study.cases.bare_models import Answer, BareModel
from tailtree.study.cases.danube import read_danube
from tailtree.study.cases.methods import CaseMethod, case_methods
from tailtree.study.cases.paper_intervals import paper_interval
from tailtree.study.cases.plugin_fits import analyse_by_plugins
from tailtree.study.cases.questions import answer_table
from tailtree.study.cases.river import River
from tailtree.study.cases.synthetic import synthetic_river
from tailtree.study.cases.ties import tied_tree_table
from tailtree.study.settings.cases import Case, DanubeSource, SyntheticSource
from tailtree.study.settings.levels import is_beyond_the_sample

Key = tuple[str, str]  # a tree and an estimator
Fits = Mapping[Key, Analysis | BareModel]
Analyses = Mapping[Key, Analysis]


def write_case(
    case: Case, data: Sequence[str], tables: Iterable[str], fit: str, workers: int = 1
) -> None:
    """Run a case study on the files `data`, write the `tables`, and save its first fit as `fit`.

    The name of each path in `tables` says which table goes there.
    """
    with using(workers):
        by_name, analysis = run_case(case, data)
    for path in map(Path, tables):
        write_csv(by_name[path.stem], path)
    analysis.save(fit)


def read_river(case: Case, paths: Sequence[str | Path]) -> River:
    if isinstance(case.data, SyntheticSource):
        return synthetic_river(case.data.seed)
    if isinstance(case.data, DanubeSource):
        return read_danube(paths[0])
    table, checks = read_checked(case.files, structs.asdict(case.data))
    return River(table, checks=checks)


def run_case(case: Case, paths: Sequence[str | Path]) -> tuple[dict[str, pd.DataFrame], Analysis]:
    """Fit a case study by each of its methods.

    Return the result tables by name, and the first fit by a built-in estimator. That fit is the one
    that is saved, and that the tables of margins and diagnostics describe.
    """
    river = read_river(case, paths)
    names = list(river.daily.columns)
    chosen = None if case.stations == "all" else [match_name(s, names) for s in case.stations]
    methods = case_methods(case, names)
    options = with_names(structs.asdict(case), names)
    data = prepare(river.daily, Preparation.of(options), case.ties)
    stations = chosen or list(data.ranks.nodes)
    fits = _fit_all(data, methods, Resampling.of(options))
    analyses = {key: fit for key, fit in fits.items() if isinstance(fit, Analysis)}
    built_in = {key: fit for key, fit in analyses.items() if not methods[key].estimator}
    first = with_reading(next(iter(built_in.values())), river.daily, river.checks)
    first.model.positions(stations)  # raises an error for a station that the model lacks
    beyond = Checks(findings=tuple(_levels_beyond_the_record(case, data, stations)))
    first = replace(first, checks=first.checks + beyond)
    announce(dict.fromkeys(f for fit in (first, *analyses.values()) for f in fit.checks.findings))
    if case.synthetic:
        first = replace(first, notes=("The data are synthetic.", *first.notes))
    one_per_tree = _first_on_each_tree(built_in)
    tables = {
        "events": oriented(data.sample, data.tail),
        "stations": _stations(river, data),
        "network": pd.DataFrame(river.network, columns=["a", "b"]),
        "margins": first.margins,
        "edges": _stacked(fits, lambda fit: fit.edges.drop(columns="estimator", errors="ignore")),
        "tail_dependence": _stacked(fits, lambda fit: fit.tail_dependence()),
        "d_hat": _d_hat(fits, data, first.k_lambda),
        "facts": _facts(river, data, one_per_tree, built_in, stations),
        **_probabilities(fits, data, stations, case),
        **diagnostic_tables(data, first),
    }
    if case.lists_ties:
        variants = [method.options for method in methods.values() if method.is_built_in]
        marginal = tables["marginal_probabilities"]
        tables["tied_trees"] = tied_tree_table(data.ranks, variants, marginal)
    if case.gives_periods:
        tables |= design_tables(data, first)
    if case.questions:
        tables["answers"] = _answers(case, fits)
    if case.bootstrap:
        frequencies = _stacked(one_per_tree, Analysis.edge_frequencies)
        tables["edge_frequencies"] = frequencies.drop(columns="estimator")
    return tables, first


def _first_on_each_tree(fits: Analyses) -> Analyses:
    """Keep the first estimator's fit on each tree, for results that depend on the tree alone."""
    first_keys: dict[str, Key] = {}
    for tree, estimator in fits:
        first_keys.setdefault(tree, (tree, estimator))
    return {key: fits[key] for key in first_keys.values()}


def _answers(case: Case, fits: Fits) -> pd.DataFrame:
    """Answer the case study's questions from every fit. Each fit must have a covariance."""
    for (_, estimator), fit in fits.items():
        if not isinstance(fit, Analysis):
            raise ValueError(
                f"questions need a fit with a covariance, and {estimator} returns only a model; "
                "let it return what tailtree.fit does, or ask them in another case study"
            )
    return _stacked(fits, partial(answer_table, case.questions))


def _levels_beyond_the_record(case: Case, data: Prepared, stations: list[Any]) -> Iterator[Finding]:
    """Yield a warning for each quantile level that is too high for the shortest record."""
    rows = int(data.selection.rows[stations].count().min())
    for level in case.levels:
        if is_beyond_the_sample(level, rows):
            yield Finding(
                kind="extrapolation",
                message=f"the level {level} is beyond what {rows} rows can show, so the tables "
                "give the largest value on record in place of that quantile",
                remedy="lower it, or ask for a return period under questions",
            )


def _fit_all(data: Prepared, methods: Mapping[Key, CaseMethod], resampling: Resampling) -> Fits:
    """Fit the data by every method, built in or from a plugin, and keep the methods' order."""
    built_in = {key: method.options for key, method in methods.items() if method.is_built_in}
    others = {key: method for key, method in methods.items() if not method.is_built_in}
    fits: dict[Key, Analysis | BareModel] = {}
    if built_in:
        analyses = analyse_prepared(data, list(built_in.values()), resampling)
        fits.update(zip(built_in, analyses, strict=True))
    if others:
        results = analyse_by_plugins(data, list(others.values()), resampling)
        fits.update(zip(others, results, strict=True))
    return {key: fits[key] for key in methods}


def _stacked(fits: Fits, table: Any) -> pd.DataFrame:
    """Stack the tables `table(fit)` of all fits, with columns that name the tree and estimator."""
    parts = {key: table(fit) for key, fit in fits.items()}
    parts = {key: part for key, part in parts.items() if len(part.columns)}
    return pd.concat(parts, names=["tree", "estimator", None]).reset_index([0, 1])


def _stations(river: River, data: Prepared) -> pd.DataFrame:
    """Tabulate each station's number of values, range, mean and years within the chosen season."""
    record = oriented(data.record.table, data.tail)
    table = record.agg(["count", "min", "mean", "max"]).T.rename(columns={"count": "rows"})
    if isinstance(record.index, pd.DatetimeIndex):
        years = record.notna().groupby(record.index.year).any()
        table = table.assign(
            first_year=years.idxmax(), last_year=years[::-1].idxmax(), years=years.sum()
        )
    table = table.assign(mean_all_months=river.daily.mean()).rename_axis("station").reset_index()
    return table if river.stations is None else river.stations.merge(table)


def _probabilities(
    fits: Fits, data: Prepared, stations: list[Any], case: Case
) -> dict[str, pd.DataFrame]:
    """Compute the counterparts of the paper's Tables 2 and 3.

    At each quantile level, a station floods if it exceeds its empirical quantile u. The first table
    has each station's probability of that. The second has the probability that any (or all) of the
    stations flood, both as counted in the data and under each fit.
    """
    rows = pd.DataFrame(
        {s: data.margin_fits[s].standardise(data.selection.rows[s]) for s in stations}
    )
    observed = data.standard[stations] if data.basis == "event" else rows
    is_complete = observed.notna().all(axis=1)
    sign = np.array([tail_sign(data.tail, s) for s in stations])
    marginal_rows = []
    flood_rows = []
    for level in case.levels:
        quantiles = np.nanquantile(rows, level, axis=0, method="inverted_cdf")
        upper_tail_u = dict(zip(stations, quantiles.tolist(), strict=True))
        u = dict(zip(stations, (sign * quantiles).tolist(), strict=True))
        exceeds = observed > quantiles
        is_flood = Event.of(u, case.how).occurs(exceeds[is_complete].to_numpy().T)
        flood_rows.append(("empirical", "empirical", level, *_counted(is_flood, data.basis)))
        for key, fit in fits.items():
            answer: Answer
            if isinstance(fit, BareModel) and case.margins == "paper":
                answer = fit.flood_probability_as_in_the_paper(upper_tail_u, case.how)
            elif isinstance(fit, BareModel):
                answer = fit.flood_probability(u, case.how)
            elif case.margins == "paper":
                marginal = {s: fit.margin_of[s].probability(x) for s, x in upper_tail_u.items()}
                probability = fit.model.exceedance_probability(marginal, how=case.how)
                answer = (probability, *paper_interval(fit, upper_tail_u, case.how))
            else:
                p = fit.probability(u, how=case.how)
                marginal = p.marginal
                answer = (p.probability, p.lower, p.upper, p.method)
            flood_rows.append((*key, level, *answer))
        for s in stations:  # all fits share their margins, so the last `marginal` serves
            counted = exceeds[s].sum() / observed[s].count()
            marginal_rows.append((s, level, marginal[s], u[s], counted))
    columns = ["tree", "estimator", "level", "probability", "lower", "upper", "interval"]
    return {
        "marginal_probabilities": pd.DataFrame(
            marginal_rows, columns=["station", "level", "probability", "u", "empirical"]
        ),
        "flood_probabilities": pd.DataFrame(flood_rows, columns=columns).assign(basis=data.basis),
    }


def _counted(is_flood: Array, basis: str) -> tuple[Any, ...]:
    """Return the share of rows with a flood, its Wilson 95% limits, and the name of that method.

    Consecutive days are too alike for a binomial interval, so daily rows get no limits.
    """
    from statsmodels.stats.proportion import proportion_confint  # slow to import

    if not len(is_flood):
        return np.nan, None, None, ""
    if basis == "day":
        return is_flood.mean(), None, None, ""
    lower, upper = proportion_confint(is_flood.sum(), len(is_flood), method="wilson")
    return is_flood.mean(), lower, upper, "wilson"


def _d_hat(fits: Fits, data: Prepared, used: int) -> pd.DataFrame:
    """Tabulate D̂ = Σ |model λ − λ̂| over the pairs that no edge joins, for each fit and many k_λ.

    Only the k_λ of the empirical λ̂ varies, and the fits stay as they are. `used` is the case
    study's k_λ. The column `overestimation` is the mean of model λ − λ̂ over all pairs.
    """
    ranks = data.ranks
    sizes = np.union1d(np.rint(ranks.n * np.linspace(0.025, 0.4, 31)).clip(1), used).astype(int)
    rows, pairs = [], np.triu_indices(ranks.d, 1)
    for size in sizes:
        empirical = empirical_lambdas(ranks, size)
        for key, fit in fits.items():
            implied = fit.model.lambda_matrix_at(size / ranks.n)
            distance = lambda_distance(implied, empirical, getattr(fit.model, "pairs", ()))
            excess = np.nanmean((implied - empirical)[pairs])
            rows.append((*key, size, distance, size == used, excess))
    columns = ["tree", "estimator", "k_lambda", "d_hat", "used", "overestimation"]
    return pd.DataFrame(rows, columns=columns)


def _facts(
    river: River, data: Prepared, one_per_tree: Analyses, built_in: Analyses, stations: list[Any]
) -> pd.DataFrame:
    """Tabulate counts about the data and the learned trees, such as the number of events.

    The comparison with the paper reads them. `built_in` has all fits by built-in estimators, and
    `one_per_tree` has the first of them on each tree.
    """
    facts = {
        "complete rows": len(data.selection.rows.dropna()),
        "rows for the dependence": len(data.sample),
        "k": next(iter(one_per_tree.values())).k,
        "k_lambda": next(iter(one_per_tree.values())).k_lambda,
        "share of the top 5% followed by another": persistence(data.selection.rows),
    }
    if isinstance(data.selection.rows.index, pd.DatetimeIndex):
        facts["common years"] = len(np.unique(data.blocks))
    if river.published_events is not None and len(data.sample) < len(data.selection.rows):
        facts["equal to the published events"] = np.array_equal(data.sample, river.published_events)
    for (weights, _), fit in built_in.items():
        if fit.fitted_to_all_pairs:
            facts[f"{weights} tree hidden nodes"] = len(fit.model.latent)
    links = set()
    for (weights, _), fit in one_per_tree.items():
        facts[f"{weights} tree had tied weights"] = fit.tree_tied
        if river.network:
            shared = set(map(frozenset, fit.model.edges)) & set(map(frozenset, river.network))
            facts[f"{weights} tree edges along the river"] = len(shared)
        edges = fit.model.edges_between(stations)
        links.add(frozenset(frozenset(fit.model.pairs[e]) for e in edges))
    facts["ways the trees connect the chosen stations"] = len(links)
    return pd.DataFrame({"fact": list(facts), "value": list(map(float, facts.values()))})
