"""Each replication's own true probabilities."""

from typing import Any

from tailtree.study.simulation.samples import Sampler
from tailtree.study.simulation.true_probability import true_probability_with_error


def true_values(sampler: Sampler, replication: int) -> list[dict[str, Any]]:
    rows = []
    cell = {key: sampler.settings[key] for key in ("n", "noise")}
    for name, u in sampler.targets(sampler.draw(replication)).items():
        value, error = true_probability_with_error(sampler.model, u, noise_shape=sampler.noise)
        levels = " ".join(f"{level:.10g}" for level in u if level < float("inf"))
        about = {"target": name, "u": levels, "probability": value, "error": error}
        rows.append({"replication": replication, **cell, **about})
    return rows
