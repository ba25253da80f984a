"""Fitting a case study with a plugin's tree learner or estimator, and bootstrapping that fit."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from tailtree._findings import collect_findings
from tailtree.analysis.analysis import Analysis
from tailtree.analysis.fit import Fit
from tailtree.analysis.pipeline.analyse import resampling_options, with_margins
from tailtree.analysis.pipeline.bootstrap import Resample, Resampling, Variant, resample
from tailtree.analysis.pipeline.fitting import fit_ranks
from tailtree.analysis.preparation.prepare import Prepared
from tailtree.estimation.kinds import estimate_model
from tailtree.models.dependence import Dependence
from tailtree.study.cases.bare_models import BareModel
from tailtree.study.cases.methods import CaseMethod, Rows
from tailtree.study.parts.plugins import check_shared_generators
from tailtree.study.parts.registry import PARTS
from tailtree.study.settings.stored_models import on_nodes, returned_model


def analyse_by_plugins(
    data: Prepared, methods: Sequence[CaseMethod], resampling: Resampling
) -> list[Analysis | BareModel]:
    """Fit and bootstrap each method that uses a plugin, and join the fit with the margins.

    An estimator that returns only a model, and so no covariance, gives a `BareModel`. The resamples
    are the same as for the built-in fits. They are refitted separately, so that a resample on which
    a plugin fails does not change the limits of the built-in fits.
    """
    fits = []
    bare_models = []
    variants: list[Variant] = []
    for method in methods:
        fit, bare_model = _fit(data, method, resampling.seed)
        fits.append(fit)
        bare_models.append(bare_model)
        if method.estimator:
            sizes = method.options.sizes(data.ranks)
            options = method.options.for_a_resample(all_rows=False)
        else:
            sizes, options = (fit.k, fit.k_lambda), resampling_options(method.options, fit)
        variants.append((partial(_refit, data, replace(method, options=options)), *sizes))
    check_shared_generators()
    drawn = resample(data, variants, resampling)
    analyses = with_margins(data, fits, [m.options for m in methods], drawn, resampling.seed)
    results: list[Analysis | BareModel] = []
    for method, analysis, model in zip(methods, analyses, bare_models, strict=True):
        if model is not None:
            results.append(BareModel(model, analysis))
        elif method.learner:
            note = f"The tree that is called given here was learned by {method.learner.label}."
            results.append(replace(analysis, notes=(*analysis.notes, note)))
        else:
            results.append(analysis)
    return results


def _fit(data: Prepared, method: CaseMethod, seed: int) -> tuple[Fit, Dependence | None]:
    """Fit the dependence by the method, and return its `Fit` and None.

    If a plugin's estimator returns only a model, return a built-in fit and that model instead. The
    built-in fit then supplies the empirical λ and the sizes n and k.
    """
    ranks = data.ranks
    rows = Rows(data.standard, ranks, *method.options.sizes(ranks), [seed])
    if method.estimator is None:
        return fit_ranks(ranks, method.options_for(rows)), None
    result = method.plugin_result(rows)
    model = _model_of(result, method, rows)
    built_in = fit_ranks(ranks, method.options, checked=False)
    if type(result) is not Fit or result.model is not model:
        return built_in, model
    # Every fit of a case study is compared with the same empirical λ.
    return replace(result, k_lambda=built_in.k_lambda, lambda_hat=built_in.lambda_hat), None


def _refit(data: Prepared, method: CaseMethod, drawn: Resample, k: int, k_lambda: int) -> Any:
    """Fit the method to one bootstrap resample, and return the fitted model."""
    # Rows repeat, so their dates are left out.
    table = data.standard.iloc[drawn.rows].reset_index(drop=True)
    rows = Rows(table, drawn.ranks, k, k_lambda, drawn.seed)
    with collect_findings():  # warnings about a resample say nothing about the data
        if method.estimator:
            return _model_of(method.plugin_result(rows), method, rows)
        return estimate_model(rows.ranks, method.options_for(rows), k, k_lambda).model


def _model_of(result: Any, method: CaseMethod, rows: Rows) -> Dependence:
    """Return the model in what a plugin's estimator returned, with the data's nodes in order."""
    assert method.estimator is not None
    part = PARTS["estimator"][method.estimator.name]
    return on_nodes(returned_model(result, part), rows.ranks.nodes, part)
