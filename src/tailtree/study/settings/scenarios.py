"""The settings of the simulations. The schema explains the keys."""

from itertools import product
from typing import Any, Literal, TypeAlias

from msgspec import Struct, structs

from tailtree._choices import DependenceName, How, Method, Structure, Ties, Weights

Number: TypeAlias = int | float  # a whole number stays one, since it names rows and folders
Name: TypeAlias = int | str
Rows: TypeAlias = tuple[tuple[Number, ...], ...]
Noise: TypeAlias = Number | Literal["none"]
Law: TypeAlias = dict[str, Number | str]  # a family's name and parameters, and an edge's a and b
TuningSpec: TypeAlias = dict[str, dict[str, dict[str, Rows]]]  # by family, method and argument


class Recipe(Struct, frozen=True):
    """A random Hüsler–Reiss model."""

    kind: Literal["tree", "paper-tree", "points"]
    d: int
    seed: int
    gamma: tuple[Number, Number] = (1, 4)
    exponent: Number = 1.5
    mean: Number = 8
    scales: tuple[Number, Number] | None = None  # of a log-uniform factor on every γ


class ModelSpec(Struct, frozen=True, omit_defaults=True):
    """Exactly one of the first four is set."""

    variogram: Rows | None = None
    psi: tuple[Number, ...] | None = None
    tree: tuple[Law, ...] | None = None
    random: Recipe | None = None
    stand_in: bool = False
    latent: tuple[Name, ...] = ()
    nu: Number | None = None  # makes the tree a Student one, with a ρ on each edge


class Sampling(Struct, frozen=True, kw_only=True):
    """The settings that one cell's samples and true probabilities depend on."""

    model: ModelSpec
    n: int
    seed: int
    stream: str
    scale: Number = 1
    noise: Noise = "none"
    sets: tuple[tuple[Name, ...], ...] = ()
    levels: tuple[float, ...] = ()
    how: tuple[How, ...] = ("any",)
    model_seed: int | None = None  # set where the scenario has many models

    def labels(self) -> dict[str, Name | Noise]:
        """What names the cell in a table."""
        seed = {} if self.model_seed is None else {"model_seed": self.model_seed}
        return {"n": self.n, "noise": self.noise, **seed}


class Fitting(Sampling, frozen=True, kw_only=True):
    """The settings that one cell's fits depend on. Every k is a count here."""

    k: tuple[int, ...]
    k_lambda: tuple[int | Literal["k"], ...]
    tree_k_lambda: tuple[int, ...]
    weights: tuple[Weights, ...]
    families: tuple[str, ...]
    estimators: tuple[Method, ...]
    tuning: TuningSpec
    ties: Ties
    structure: tuple[Structure, ...] = ("observed",)
    dependence: tuple[DependenceName, ...] = ("max-stable",)


class Coverage(Sampling, frozen=True, kw_only=True):
    k: int
    nodes: tuple[Name, ...]
    estimators: tuple[Method, ...]
    replications: int | None = None  # None in a batch, whose rows do not depend on it

    def for_a_batch(self) -> "Coverage":
        return structs.replace(self, replications=None)


class Selection(Struct, frozen=True):
    laws: tuple[Law, ...]
    k: tuple[int, ...]
    share: float
    replications: int
    seed: int


class Scenario(Struct, frozen=True):
    """A grid of simulations. The defaults that users get are in config/config.yaml."""

    name: str = ""
    title: str = ""
    extension: bool = False  # whether only `snakemake extensions` runs it
    model: ModelSpec = ModelSpec()
    model_seeds: int | None = None  # how many draws of a random model, from its own seed on
    scale: Number = 1
    seed: int = 0
    stream: str = ""  # scenarios with the same one share their random numbers
    replications: int = 0
    n: tuple[int, ...] = ()
    noise: tuple[Noise, ...] = ()
    k: tuple[Number, ...] = ()
    k_lambda: tuple[Number | Literal["k"], ...] = ()
    tree_k_lambda: tuple[Number, ...] = ()
    weights: tuple[Weights, ...] = ()
    families: tuple[str, ...] = ()
    estimators: tuple[Method, ...] = ()
    tuning: TuningSpec = {}
    ties: Ties = "average"
    structure: tuple[Structure, ...] = ("observed",)
    dependence: tuple[DependenceName, ...] = ("max-stable",)
    how: tuple[How, ...] = ("any",)
    sets: tuple[tuple[Name, ...], ...] = ()
    levels: tuple[float, ...] = ()
    figures: dict[str, tuple[str, ...]] = {}
    paper_figures: dict[str, tuple[str, ...]] = {}
    stand_in: bool = False
    d: int = 0
    has_tree: bool = False

    @property
    def shows_tree(self) -> bool:
        return self.has_tree and not self.extension and not self.model_seeds

    def models(self) -> dict[int | None, ModelSpec]:
        """Return the models, by their seed if there are many."""
        recipe = self.model.random
        if not recipe or self.model_seeds is None:
            return {None: self.model}
        return {
            seed: structs.replace(self.model, random=structs.replace(recipe, seed=seed))
            for seed in range(recipe.seed, recipe.seed + self.model_seeds)
        }

    def cells(self) -> dict[str, tuple[int, Noise, int | None]]:
        """Return the n, noise and model of each cell, by the name of its folder."""
        return {
            f"n{n}_noise-{noise}" + ("" if seed is None else f"_model-{seed}"): (n, noise, seed)
            for n, noise, seed in product(self.n, self.noise, self.models())
        }

    def sampling(self, cell: str) -> Sampling:
        n, noise, seed = self.cells()[cell]
        stream = self.stream if seed is None else f"{self.stream}/{seed}"
        own = {
            "n": n,
            "noise": noise,
            "stream": stream,
            "model_seed": seed,
            "model": self.models()[seed],
        }
        shared = {key: getattr(self, key) for key in Sampling.__struct_fields__ if key not in own}
        return Sampling(**shared | own)

    def fitting(self, cell: str) -> Fitting:
        fields: dict[str, Any] = {
            key: getattr(self, key, None) for key in Fitting.__struct_fields__
        }
        fields |= structs.asdict(self.sampling(cell))
        for key in ("k", "k_lambda", "tree_k_lambda"):
            fields[key] = tuple(dict.fromkeys(size_for(v, fields["n"]) for v in fields[key]))
        return Fitting(**fields)


def size_for(value: float | str, n: int) -> int | str:
    """A k as a number: a share of n is rounded. The word "k" stays."""
    return round(value * n) if isinstance(value, float) else value
