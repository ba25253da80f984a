"""Drawing the sample of each replication from its seed."""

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
    """The further random streams of a replication. Renumbering them would change the results."""

    PARTS = 0  # tree learners, estimators and measures
    MODEL = 1
    GLOBAL_GENERATORS = 2  # those of NumPy and Python, while a plugin draws the sample


def replication_seed(seed: int, stream: str, n: int, replication: int) -> np.random.SeedSequence:
    """Return the random seed of one replication at sample size n.

    `seed` is the study's seed and `stream` a name, usually the scenario's. The result depends on
    these four arguments alone, and never on the batch, the grid or the number of cores.
    """
    stream_hash = int.from_bytes(hashlib.sha256(stream.encode()).digest()[:8])
    return np.random.SeedSequence(seed, spawn_key=(stream_hash, n, replication))


@dataclass(frozen=True)
class Target:
    """A rare event whose probability is estimated: any, or all, of a set of nodes exceed u."""

    u: Array  # the sample's empirical quantiles at the nodes of the set, and ∞ elsewhere
    how: How

    def probability(self, model: Dependence) -> float:
        """Return the probability that any (or all, by `how`) of the nodes exceed their levels u.

        The model has unit Fréchet margins, so each node exceeds u with probability 1 − exp(−1/u).
        """
        levels = zip(model.nodes, self.u, strict=True)
        probabilities = {node: -np.expm1(-1 / u) for node, u in levels if u < np.inf}
        return model.event_probability(Event.of(probabilities, self.how))


class Sampler(Generic[_S]):
    """Draws ξ = Z + ε, the true model plus Fréchet noise, for one cell of a scenario.

    Cells that differ only in their noise share the same Z.
    """

    def __init__(self, settings: _S) -> None:
        """Set up the sampling of one grid cell: a true model, a sample size and a noise."""
        self.settings = settings
        self.noise = None if settings.noise == "none" else settings.noise
        self._latest: tuple[int, Truth] | None = None  # the last true model, with its replication
        # Whether a seed is known to fix the sample. For a plugin, the first draw checks that.
        self._is_known_to_repeat = not settings.runs_plugins

    @property
    def model(self) -> Any:
        """The true model of replication 1. Use it only if all replications share one model."""
        return self.truth(1).model

    def seed(self, replication: int, purpose: Purpose | None = None) -> np.random.SeedSequence:
        """Return the seed of a replication's sample, or a separate seed for another `purpose`."""
        settings = self.settings
        seed = replication_seed(settings.seed, settings.stream, settings.n, replication)
        if purpose is None:
            return seed
        return np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, purpose.value))

    def truth(self, replication: int) -> Truth:
        """Return a replication's true model. A fixed built-in model is made only once.

        A model is made anew for each replication if it is random, or if a plugin takes part in the
        sampling, so that no state can carry over from one replication to the next.
        """
        settings = self.settings
        is_shared = not (settings.runs_plugins or settings.model.is_redrawn)
        if self._latest is None or not (is_shared or self._latest[0] == replication):
            self._latest = (replication, self._new_truth(replication))
        return self._latest[1]

    def draw(self, replication: int) -> Array:
        """Return the sample (n, d) of a replication, with its noise.

        If a plugin takes part in the sampling, the first sample is drawn a second time, and
        ValueError is raised if the seed does not reproduce it.
        """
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
        """Return the rare events whose probabilities are to be estimated from this sample, by name.

        There is one for each set of nodes, quantile level and kind ("any" or "all" exceed). Its
        thresholds u are the sample's empirical quantiles on the set, and ∞ at other nodes.
        """
        settings = self.settings
        targets = {}
        quantiles = {level: np.quantile(sample, level, axis=0) for level in settings.levels}
        for name, (nodes, level, how) in settings.targets().items():
            positions = truth.model.positions(nodes)
            u = np.full(sample.shape[1], np.inf)
            u[positions] = quantiles[level][positions]
            targets[name] = Target(u, how)
        return targets

    def _new_truth(self, replication: int) -> Truth:
        """Build the true model afresh. The replication matters only if the model is random."""
        seed = self.seed(replication, Purpose.MODEL)
        return make_truth(self.settings.model, self.settings.scale, seed)

    def _draw(self, truth: Truth, replication: int) -> Array:
        """Draw n rows from the true model with the replication's seed, and add any Fréchet noise.

        A plugin's sampler, if the settings name one, replaces the model's method of sampling.
        """
        settings = self.settings
        rng = np.random.default_rng(self.seed(replication))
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
