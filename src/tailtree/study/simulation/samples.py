"""The sample of each replication."""

import hashlib
from dataclasses import dataclass
from enum import Enum
from typing import Any, Generic, TypeVar

import numpy as np

from tailtree._choices import How
from tailtree._common import Array
from tailtree.models.dependence import Dependence
from tailtree.models.event import Event
from tailtree.models.max_stable.sampling import frechet_noise
from tailtree.study.parts.calling import call_part, seed_global_generators
from tailtree.study.parts.plugins import check_shared_generators
from tailtree.study.parts.registry import PARTS
from tailtree.study.settings.scenarios import Sampling
from tailtree.study.settings.truths import Truth, checked_sample, make_truth

_S = TypeVar("_S", bound=Sampling)


class Purpose(Enum):
    """The random streams of a replication besides the sample's. Their numbers decide results."""

    PARTS = 0  # tree learners, estimators and measures
    MODEL = 1
    GLOBAL_GENERATORS = 2  # those of NumPy and Python, while a plugin draws the sample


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
        self.noise = None if settings.noise == "none" else settings.noise
        self._latest: tuple[int, Truth] | None = None
        self._is_known_to_repeat = not settings.runs_plugins

    @property
    def model(self) -> Any:
        """The true model, where that is the same in all replications."""
        return self.truth(1).model

    def seed(self, replication: int, purpose: Purpose | None = None) -> np.random.SeedSequence:
        """Return the seed of the sample, or an independent one for another purpose."""
        settings = self.settings
        seed = replication_seed(settings.seed, settings.stream, settings.n, replication)
        if purpose is None:
            return seed
        return np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, purpose.value))

    def truth(self, replication: int) -> Truth:
        """Return a replication's true model.

        A plugin's model is made anew for each, so that it cannot carry a state to the next.
        """
        settings = self.settings
        is_shared = not (settings.runs_plugins or settings.model.is_redrawn)
        if self._latest is None or not (is_shared or self._latest[0] == replication):
            self._latest = (replication, self._new_truth(replication))
        return self._latest[1]

    def draw(self, replication: int) -> Array:
        sample = self._draw(self.truth(replication), replication)
        if not self._is_known_to_repeat:
            if not np.array_equal(sample, self._draw(self._new_truth(replication), replication)):
                check_shared_generators()
                raise ValueError(
                    "the plugin drew two different samples from the same seed; its model and its "
                    "sampler must take all their random numbers from the argument rng"
                )
            self._is_known_to_repeat = True
        return sample

    def targets(self, sample: Array, truth: Truth) -> dict[str, Target]:
        """Return a target for each set J, level and kind of event."""
        targets, settings = {}, self.settings
        quantiles = {level: np.quantile(sample, level, axis=0) for level in settings.levels}
        for name, (nodes, level, how) in settings.targets().items():
            u, at = np.full(sample.shape[1], np.inf), truth.model.positions(nodes)
            u[at] = quantiles[level][at]
            targets[name] = Target(u, how)
        return targets

    def _new_truth(self, replication: int) -> Truth:
        seed = self.seed(replication, Purpose.MODEL)
        return make_truth(self.settings.model, self.settings.scale, seed)

    def _draw(self, truth: Truth, replication: int) -> Array:
        settings, rng = self.settings, np.random.default_rng(self.seed(replication))
        global_seed = self.seed(replication, Purpose.GLOBAL_GENERATORS)
        if settings.sampler:
            part = PARTS["sampler"][settings.sampler.name]
            offers = {"truth": lambda: truth.model, "n": lambda: settings.n, "rng": lambda: rng}
            drawn = call_part(part, settings.sampler.arguments, offers, global_seed).result
            sample = checked_sample(drawn, settings.n, truth.nodes, part)
        else:
            if settings.model.plugin:
                seed_global_generators(global_seed)
            sample = truth.draw(settings.n, rng)
        if self.noise is not None:
            sample += settings.noise_scale * frechet_noise(sample.shape, shape=self.noise, rng=rng)
        return sample
