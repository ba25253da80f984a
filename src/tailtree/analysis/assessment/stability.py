"""How the edge estimates change with k, the number of values that count as extreme."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tailtree._common import Data, oriented
from tailtree._findings import announce
from tailtree.analysis.checks import run_checks
from tailtree.analysis.checks.rows import ROW_CHECKS
from tailtree.analysis.fit import Fit
from tailtree.analysis.pipeline.fitting import fit_ranks
from tailtree.data.ranks.overlaps import ranked
from tailtree.data.ranks.sample import RankedSample
from tailtree.data.table import as_table, select
from tailtree.estimation.edges.fitting import LEAST_K
from tailtree.estimation.options import Options
from tailtree.models.graph import forest_walk


def stability(data: Data, fit: Fit, *, k: Iterable[int] | None = None) -> pd.DataFrame:
    """Refit the edges at several k, for a parameter stability plot.

    The tree, the families and the estimators stay those of the fit.

    Parameters
    ----------
    data : DataFrame or array_like
        The rows that were fitted.
    fit : Fit
        Their fit.
    k : iterable of int, optional
        By default k runs from a quarter to three times the fit's own, as far as the sample allows.

    Returns
    -------
    DataFrame
        The tables of edges stacked, with a column ``k``. `plots.stability` draws it.

    Examples
    --------
    >>> import tailtree as tt
    >>> data = tt.HuslerReiss([[0, 1], [1, 0]]).sample(5000, rng=0)
    >>> tt.stability(data, tt.fit(data), k=[100, 400])["gamma"].round(2).tolist()
    [0.81, 0.87]
    """
    table = oriented(as_table(data), getattr(fit, "tail", "upper"))
    selection = select(table, "drop" if fit.shared_rows is None else "pairwise")
    announce(run_checks(ROW_CHECKS, selection).findings)
    return refit_over_k(ranked(selection.rows, fit.ties), fit, k)


def refit_over_k(
    sample: RankedSample, fit: Fit, k: Iterable[int] | None = None, first: int | None = None
) -> pd.DataFrame:
    """Refit the edges of a fit's tree at several k, and stack the tables of edges with a column k.

    k is the number of values that count as extreme, and None asks for a grid around the fit's k. If
    only the `first` edges are wanted, the connected components without any of them are skipped.
    """
    model = fit.model
    group = forest_walk(model.pairs, len(model.nodes) + len(model.latent))[1]
    wanted = {group[a] for a, _ in model.pairs[:first]}
    edges = {
        edge: law
        for (edge, law), (a, _) in zip(model.edges.items(), model.pairs, strict=True)
        if group[a] in wanted
    }
    latent = [name for name in model.latent if any(name in edge for edge in edges)]
    kind: Any = fit.dependence
    structure: Any = "latent" if "latent" in fit.estimators else None
    options = Options(tree=list(edges), structure=structure, latent=latent, dependence=kind)
    if not fit.fitted_to_all_pairs:
        chosen = {edge: type(law) for edge, law in edges.items()}
        methods: Any = dict(zip(edges, fit.estimators, strict=True))
        options = Options(family=chosen, estimator=methods, tree=list(edges))
    if k is None:
        k = _default_grid(sample, fit)
    tables = []
    for size in k:
        refitted = fit_ranks(sample, replace(options, k=size), checked=False)
        tables.append(refitted.edges.assign(k=size))
    return pd.concat(tables, ignore_index=True)


def _default_grid(sample: RankedSample, fit: Fit) -> list[int]:
    """Return values of k from a quarter to three times the fit's k, as far as the sample allows.

    A fit to all rows, as of annual maxima, has only the single k that it used.
    """
    if fit.all_rows:
        return [fit.k]
    ranks = sample.longest()
    most = max(fit.k, min(ranks.n // 2, ranks.above_lowest.min()))
    grid = np.rint(fit.k * np.array([0.25, 0.4, 0.6, 0.8, 1, 1.25, 1.5, 2, 2.5, 3]))
    # k must extend past any tie among a column's largest values.
    least = np.floor(ranks.depth(ranks.doubled_midranks.max(axis=1)).max()) + 1
    return np.unique(grid.clip(max(LEAST_K, least), most)).astype(int).tolist()
