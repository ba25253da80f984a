"""A case study: the analysis of a data set over several trees and estimators, as tables."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from msgspec import structs

from tailtree._common import Edge, oriented, tail_sign
from tailtree._findings import announce
from tailtree._workers import using
from tailtree.analysis.analysis import Analysis
from tailtree.analysis.pipeline.analyse import run_analyses, with_reading
from tailtree.analysis.pipeline.bootstrap import Resampling
from tailtree.analysis.preparation.prepare import Prepared
from tailtree.analysis.preparation.record import Preparation
from tailtree.analysis.report.design_tables import design_tables
from tailtree.analysis.report.diagnostic_tables import diagnostic_tables
from tailtree.estimation.empirical import empirical_lambdas
from tailtree.estimation.options import Options
from tailtree.estimation.trees.tied_trees import TreeRule
from tailtree.io.output import write_csv
from tailtree.io.reading.names import match_name, with_names
from tailtree.io.table import read_checked
from tailtree.margins.declustering.clusters import persistence
from tailtree.models.event import Event
from tailtree.models.max_stable.approximation import lambda_distance
from tailtree.study.cases.danube import read_danube
from tailtree.study.cases.paper_intervals import paper_interval
from tailtree.study.cases.questions import answer_table
from tailtree.study.cases.river import River
from tailtree.study.cases.synthetic import synthetic_river
from tailtree.study.cases.ties import tied_tree_table
from tailtree.study.settings.cases import Case, DanubeSource, SyntheticSource

Fits = Mapping[tuple[str, str], Analysis]  # by tree and estimator


def write_case(
    case: Case, data: Sequence[str], tables: Iterable[str], fit: str, workers: int = 1
) -> None:
    """Analyse the data files; write the tables that the paths name, and the first fit."""
    with using(workers):
        found, analysis = run_case(case, data)
    for path in map(Path, tables):
        write_csv(found[path.stem], path)
    analysis.save(fit)


def read_river(case: Case, paths: Sequence[str | Path]) -> River:
    if isinstance(case.data, SyntheticSource):
        return synthetic_river(case.data.seed)
    if isinstance(case.data, DanubeSource):
        return read_danube(paths[0])
    table, checks = read_checked(case.files, structs.asdict(case.data))
    return River(table, checks=checks)


def run_case(case: Case, paths: Sequence[str | Path]) -> tuple[dict[str, pd.DataFrame], Analysis]:
    """The result tables by name, and the first of the fits."""
    river = read_river(case, paths)
    names = list(river.daily.columns)
    chosen = None if case.stations == "all" else [match_name(s, names) for s in case.stations]
    labelled = _variants(case, names)
    variants = list(labelled.values())
    keys = with_names(structs.asdict(case), names)
    data, analyses = run_analyses(river.daily, Preparation.of(keys), variants, Resampling.of(keys))
    stations = chosen or list(data.ranks.nodes)
    analyses[0].model.positions(stations)
    first = with_reading(analyses[0], river.daily, river.checks)
    announce(dict.fromkeys(f for fit in (first, *analyses) for f in fit.checks.findings))
    if case.synthetic:
        first = replace(first, notes=("The data are synthetic.", *first.notes))
    fits: Fits = dict(zip(labelled, analyses, strict=True))
    firsts = {tree: (tree, estimator) for tree, estimator in reversed(labelled)}
    one_a_tree = {key: fit for key, fit in fits.items() if firsts[key[0]] == key}
    tables = {
        "events": oriented(data.sample, data.tail),
        "stations": _stations(river, data),
        "network": pd.DataFrame(river.network, columns=["a", "b"]),
        "margins": first.margins,
        "edges": _stacked(fits, lambda fit: fit.edges.drop(columns="estimator")),
        "tail_dependence": _stacked(fits, Analysis.tail_dependence),
        "d_hat": _d_hat(fits, data),
        "facts": _facts(river, data, one_a_tree, fits, stations),
        **_probabilities(fits, data, stations, case),
        **diagnostic_tables(data, first),
    }
    if case.lists_ties:
        tables["tied_trees"] = tied_tree_table(
            data.ranks, variants, tables["marginal_probabilities"]
        )
    if case.gives_periods:
        tables |= design_tables(data, first)
    if case.questions:
        tables["answers"] = _stacked(fits, partial(answer_table, case.questions))
    if case.bootstrap:
        frequencies = _stacked(one_a_tree, Analysis.edge_frequencies)
        tables["edge_frequencies"] = frequencies.drop(columns="estimator")
    return tables, first


def _variants(case: Case, names: list[Any]) -> dict[tuple[str, str], Options]:
    """List the fits by tree and estimator. Each joint method has one estimator alone."""
    latent, own = list(map(str, case.latent)), case.lambda_tree
    base = Options(
        k=case.k, tree=_named(case.tree, names + latent), k_lambda=case.k_lambda, ties=case.ties
    )
    if own:
        rule = TreeRule(own.rule, own.k or case.k_lambda, _named(own.edges, names))
        base = replace(base, lambda_tree=rule)
    variants: dict[tuple[str, str], Options] = {}
    for dependence in case.dependence:
        if dependence != "max-stable":
            structure = case.structure[0] if len(case.structure) == 1 else None
            other = replace(base, dependence=dependence, structure=structure, latent=latent)
            if dependence == "auto":  # for its max-stable candidate
                other = replace(other, weights=case.weights[0])
                if not other.has_hidden:
                    first = case.estimators[0]
                    other = replace(other, family=case.family, estimator=first, tuning=case.tuning)
            variants[dependence, dependence] = other
            continue
        for weights in case.weights[: 1 if case.tree else None]:
            tree, common = "fixed" if case.tree else weights, replace(base, weights=weights)
            for structure in ("latent",) if latent else case.structure or ("observed",):
                if structure == "latent":
                    variants[tree, "latent"] = replace(common, structure="latent", latent=latent)
                    continue
                edges = replace(common, family=case.family, tuning=case.tuning)
                variants |= {(tree, e): replace(edges, estimator=e) for e in case.estimators}
    return variants


def _named(edges: Iterable[Edge] | None, names: list[Any]) -> list[Edge] | None:
    return [(match_name(a, names), match_name(b, names)) for a, b in edges or ()] or None


def _stacked(fits: Fits, table: Any) -> pd.DataFrame:
    parts = {key: table(fit) for key, fit in fits.items()}
    return pd.concat(parts, names=["tree", "estimator", None]).reset_index([0, 1])


def _stations(river: River, data: Prepared) -> pd.DataFrame:
    """The record of each station in the season."""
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
    from statsmodels.stats.proportion import proportion_confint  # slow to import

    rows = pd.DataFrame(
        {s: data.margin_fits[s].standardise(data.selection.rows[s]) for s in stations}
    )
    observed = data.standard[stations] if data.basis == "event" else rows
    together = observed.notna().all(axis=1)
    marginal, floods, sign = [], [], np.array([tail_sign(data.tail, s) for s in stations])
    for level in case.levels:
        quantiles = np.nanquantile(rows, level, axis=0, method="inverted_cdf")
        u = dict(zip(stations, (sign * quantiles).tolist(), strict=True))
        passed = observed > quantiles
        count = Event.of(u, case.how).occurs(passed[together].to_numpy().T)
        interval: tuple[Any, ...] = (None, None, "")
        if data.basis != "day" and len(count):  # days are too alike for a binomial interval
            interval = (*proportion_confint(count.sum(), len(count), method="wilson"), "wilson")
        floods.append(
            ("empirical", "empirical", level, count.mean() if len(count) else np.nan, *interval)
        )
        for key, fit in fits.items():
            answer: tuple[float, float, float, str]
            if case.margins != "paper":
                p = fit.probability(u, how=case.how)
                alone, answer = p.marginal, (p.probability, p.lower, p.upper, p.method)
            else:
                high = dict(zip(stations, quantiles.tolist(), strict=True))
                alone = {s: fit.margin_of[s].probability(x) for s, x in high.items()}
                probability = fit.model.exceedance_probability(alone, how=case.how)
                answer = (probability, *paper_interval(fit, high, case.how))
            floods.append((*key, level, *answer))
        marginal += [
            (s, level, alone[s], u[s], passed[s].sum() / observed[s].count()) for s in stations
        ]
    columns = ["tree", "estimator", "level", "probability", "lower", "upper", "interval"]
    return {
        "marginal_probabilities": pd.DataFrame(
            marginal, columns=["station", "level", "probability", "u", "empirical"]
        ),
        "flood_probabilities": pd.DataFrame(floods, columns=columns).assign(basis=data.basis),
    }


def _d_hat(fits: Fits, data: Prepared) -> pd.DataFrame:
    """D̂ and the mean of model λ − λ̂, as the k of that λ̂ varies; each fit stays as it is."""
    ranks = data.ranks
    used = next(iter(fits.values())).k_lambda
    sizes = np.union1d(np.rint(ranks.n * np.linspace(0.025, 0.4, 31)).clip(1), used).astype(int)
    rows, pairs = [], np.triu_indices(ranks.d, 1)
    for size in sizes:
        empirical = empirical_lambdas(ranks, size)
        for key, fit in fits.items():
            implied = fit.model.lambda_beside(size / ranks.n)
            distance = lambda_distance(implied, empirical, fit.model.pairs)
            excess = np.nanmean((implied - empirical)[pairs])
            rows.append((*key, size, distance, size == used, excess))
    columns = ["tree", "estimator", "k_lambda", "d_hat", "used", "overestimation"]
    return pd.DataFrame(rows, columns=columns)


def _facts(
    river: River, data: Prepared, fits: Fits, every: Fits, stations: list[Any]
) -> pd.DataFrame:
    facts = {
        "complete rows": len(data.selection.rows.dropna()),
        "rows for the dependence": len(data.sample),
        "k": next(iter(fits.values())).k,
        "k_lambda": next(iter(fits.values())).k_lambda,
        "share of the top 5% followed by another": persistence(data.selection.rows),
    }
    if isinstance(data.selection.rows.index, pd.DatetimeIndex):
        facts["common years"] = len(np.unique(data.blocks))
    if river.published_events is not None and len(data.sample) < len(data.selection.rows):
        facts["equal to the published events"] = np.array_equal(data.sample, river.published_events)
    for (weights, _), fit in every.items():
        if fit.fitted_to_all_pairs:
            facts[f"{weights} tree hidden nodes"] = len(fit.model.latent)
    links = set()
    for (weights, _), fit in fits.items():
        facts[f"{weights} tree had tied weights"] = fit.tree_tied
        if river.network:
            shared = set(map(frozenset, fit.model.edges)) & set(map(frozenset, river.network))
            facts[f"{weights} tree edges along the river"] = len(shared)
        edges = fit.model.edges_between(stations)
        links.add(frozenset(frozenset(fit.model.pairs[e]) for e in edges))
    facts["ways the trees connect the chosen stations"] = len(links)
    return pd.DataFrame({"fact": list(facts), "value": list(map(float, facts.values()))})
