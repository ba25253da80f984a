"""The true probabilities of the target events, whose thresholds differ between replications."""

from functools import partial
from typing import Any

import pandas as pd

from tailtree.models.max_stable.husler_reiss import with_precise_stdf
from tailtree.study.settings.bundles import Bundle
from tailtree.study.settings.scenarios import Sampling
from tailtree.study.settings.truths import has_custom_sampling
from tailtree.study.simulation.batch_jobs import batch_table, write_batches
from tailtree.study.simulation.samples import Sampler
from tailtree.study.simulation.true_probability import true_probability_with_error


def write_truth(settings: Sampling | Bundle, scenario: str, path: str) -> None:
    """Write the true probability of each rare event to `path`, for a batch of replications.

    It differs between replications, because the event's levels are each sample's quantiles. The
    file's name gives the range of replications, as in truth_1-100.csv. `settings` say how to sample
    in one cell of the grid (a model, n and noise), or in several cells that share this job.
    """

    def tables_of(cell: Sampling, path: str) -> list[pd.DataFrame]:
        return [batch_table(partial(true_values, Sampler(cell)), cell, scenario, path)]

    write_batches(tables_of, settings, [path])


def true_values(sampler: Sampler, replication: int) -> list[dict[str, Any]]:
    """Return a row with the true probability of each target event in one replication.

    The thresholds u are quantiles of that replication's sample. With noise the probability comes
    from cubature, and "error" is its estimated error. Without noise it comes from the model itself.
    """
    rows = []
    cell_labels = sampler.settings.labels()
    truth = sampler.truth(replication)
    if has_custom_sampling(truth.model):
        raise ValueError("this model draws its own samples, so no true probability is known")
    for name, target in sampler.targets(sampler.draw(replication), truth).items():
        u = target.u
        model = truth.model
        if sampler.noise is None:
            value, error = target.probability(with_precise_stdf(model)), 0.0
        else:
            value, error = true_probability_with_error(
                model, u, noise_shape=sampler.noise, noise_scale=sampler.settings.noise_scale
            )
        levels = " ".join(f"{level:.10g}" for level in u if level < float("inf"))
        result_columns = {"target": name, "u": levels, "probability": value, "error": error}
        rows.append({"replication": replication, **cell_labels, **result_columns})
    return rows
