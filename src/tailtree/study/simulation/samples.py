"""The sample of each replication, and the loop over a batch of them."""

import hashlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd

from tailtree._choices import How
from tailtree._common import Array
from tailtree.models.dependence import Dependence
from tailtree.models.event import Event
from tailtree.models.graph import Pair
from tailtree.models.max_stable.sampling import frechet_noise
from tailtree.study.parts.plugins import described
from tailtree.study.settings.models import build_model, fastest_sampler, reference_tree
from tailtree.study.settings.scenarios import Sampling
from tailtree.study.simulation.batches import numbers_of

_S = TypeVar("_S", bound=Sampling)


def replication_seed(seed: int, stream: str, n: int, replication: int) -> np.random.SeedSequence:
    """A function of these four alone: never of the batch, the grid or the number of cores."""
    name = int.from_bytes(hashlib.sha256(stream.encode()).digest()[:8])
    return np.random.SeedSequence(seed, spawn_key=(name, n, replication))


@dataclass(frozen=True)
class Target:
    u: Array  # the sample's own quantiles on J, and ∞ elsewhere
    how: How

    def probability(self, model: Dependence) -> float:
        """Return the target's probability under a model with unit Fréchet margins."""
        levels = zip(model.nodes, self.u, strict=True)
        probabilities = {node: -np.expm1(-1 / u) for node, u in levels if u < np.inf}
        return model.event_probability(Event.of(probabilities, self.how))


class Sampler(Generic[_S]):
    """Draws ξ = Z + ε for one cell of a scenario. Cells that differ in noise alone share Z."""

    def __init__(self, settings: _S) -> None:
        self.settings = settings
        self.model = build_model(settings.model, settings.scale)
        self.noise = None if settings.noise == "none" else settings.noise
        self._source = fastest_sampler(self.model)

    @cached_property
    def true_tree(self) -> list[Pair] | None:
        return reference_tree(self.model)

    def seed(self, replication: int) -> np.random.SeedSequence:
        settings = self.settings
        return replication_seed(settings.seed, settings.stream, settings.n, replication)

    def draw(self, replication: int) -> Array:
        rng = np.random.default_rng(self.seed(replication))
        sample = self._source.draw(self.settings.n, rng)
        if self.noise is not None:
            sample += self.settings.noise_scale * frechet_noise(
                sample.shape, shape=self.noise, rng=rng
            )
        return sample

    def targets(self, sample: Array) -> dict[str, Target]:
        """Return a target for each set J, level and kind of event."""
        found, settings = {}, self.settings
        quantiles = {level: np.quantile(sample, level, axis=0) for level in settings.levels}
        for name, (nodes, level, how) in settings.targets().items():
            u, at = np.full(sample.shape[1], np.inf), self.model.positions(nodes)
            u[at] = quantiles[level][at]
            found[name] = Target(u, how)
        return found


def run_batch(work: Callable[[int], Any], scenario: str, output: str) -> list[Any]:
    """Run the replications that the name of the output file gives, as in fits_1-100.csv.

    One that fails stops the batch, so none can go missing.
    """
    start, results = output.rpartition("_")[0], []
    for number in numbers_of(output):
        try:
            results.append(work(number))
        except Exception as error:
            raise RuntimeError(
                f"replication {number} of scenario {scenario} failed ({described(error)}). "
                f"To rerun it alone, with the same --configfile if any: "
                f"snakemake {start}_{number}-{number}.csv --cores 1"
                + "".join(f"\n{note}" for note in getattr(error, "__notes__", ()))
            ) from error
    return results


def stack(batches: Iterable[list[dict[str, Any]]]) -> pd.DataFrame:
    return pd.DataFrame([row for batch in batches for row in batch])
