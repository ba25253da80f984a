"""The settings of the simulations. The schema explains the keys."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from itertools import product
from typing import Any, Literal, NamedTuple, TypeAlias

from msgspec import Struct, structs

from tailtree._choices import DependenceName, How, Structure, Ties
from tailtree.estimation.methods import Method
from tailtree.study.parts.requests import Use
from tailtree.study.settings.axes import Labels, folder_suffix

Number: TypeAlias = int | float  # a whole number stays one, since it names rows and folders
Size: TypeAlias = Number | str  # a count, a share of n, or a power such as "n^0.8"
Name: TypeAlias = int | str
Rows: TypeAlias = tuple[tuple[Number, ...], ...]
Noise: TypeAlias = Number | Literal["none"]
Law: TypeAlias = dict[str, Number | str]  # a family's name and parameters, and an edge's a and b
TuningSpec: TypeAlias = dict[str, dict[str, dict[str, Rows]]]  # by family, method and argument
Statistic: TypeAlias = Literal["mean", "median", "sd", "rmse"]
TargetSpec: TypeAlias = tuple[tuple[Name, ...], float, How]  # a set J, a level, a kind of event
Failures: TypeAlias = Literal["stop", "count"]
NONE = "none"  # stands in the tables for a tree, a family or an estimator that is not used
NO_ESTIMATOR = Use("estimators: []", NONE)  # of a scenario that studies the trees alone
TREE_MEASURES = ("wrong_edge_rate", "wrong_tree")
LEARNER_MARK = "@"  # between a cell and a plugin's tree learner, in the name of a folder
_ROUNDING = 1e-12  # covers the error of a float, in which 1000^(2/3) is 99.99999999999997
_MOST_PANEL_ROWS = 12  # a figure with a row of panels for each of more cells is over a page tall
_EDGE_BY_EDGE = (("observed",), ("max-stable",))


class Recipe(Struct, frozen=True):
    """A random Hüsler–Reiss model."""

    kind: Literal["tree", "paper-tree", "points"]
    d: int
    seed: int | None = None  # without one, each replication draws a new model
    gamma: tuple[Number, Number] = (1, 4)
    exponent: Number = 1.5
    mean: Number = 8
    scales: tuple[Number, Number] | None = None  # of a log-uniform factor on every γ


class ModelSpec(Struct, frozen=True, omit_defaults=True):
    """A true model. One of the first four is set, unless only its plugin can make it."""

    variogram: Rows | None = None
    psi: tuple[Number, ...] | None = None
    tree: tuple[Law, ...] | None = None
    random: Recipe | None = None
    stand_in: bool = False
    latent: tuple[Name, ...] = ()
    nu: Number | None = None  # makes the tree a Student one, with a ρ on each edge
    nodes: tuple[Name, ...] | None = None  # if they are not 1 to d, or a tree's in sorted order
    plugin: Use | None = None  # set if the model draws its own samples, or is redrawn

    @property
    def is_redrawn(self) -> bool:
        """Whether each replication has a new model."""
        if self.plugin:
            return "rng" in self.plugin.asks
        return self.random is not None and self.random.seed is None

    @property
    def is_spelled_out(self) -> bool:
        """Whether these fields describe one model of tailtree's."""
        return bool(self.variogram or self.psi or self.tree or self.random) and not self.is_redrawn


class Variant(Struct, frozen=True):
    """The true model and its sampler, at one combination of their axes."""

    model: ModelSpec
    scale: Number
    d: int
    columns: Labels = {}  # the values of those axes
    arguments: Labels = {}  # what names its folders
    sampler: Use | None = None

    def by_seed(self, count: int | None) -> dict[int | None, ModelSpec]:
        """Return so many draws of a random model by their seeds, or else the one model."""
        recipe = self.model.random
        if not recipe or recipe.seed is None or count is None:
            return {None: self.model}
        return {
            seed: structs.replace(self.model, random=structs.replace(recipe, seed=seed))
            for seed in range(recipe.seed, recipe.seed + count)
        }


class Cell(NamedTuple):
    """One law and size of the samples."""

    variant: Variant
    n: int
    noise: Noise
    noise_scale: Number
    model_seed: int | None
    model: ModelSpec


class Curves(Struct, frozen=True):
    """A figure of measures against one axis."""

    measures: tuple[str, ...]
    x: str
    where: dict[str, Any] = {}
    log: tuple[Literal["x", "y"], ...] | None = None
    kind: Literal["line", "box"] = "line"


class Table(Struct, frozen=True):
    """A table with one statistic of each measure."""

    measures: tuple[str, ...]
    statistic: Statistic | None = None  # by default the mean of a rate, and else the median
    where: dict[str, Any] = {}


def _targets(
    sets: Sequence[tuple[Name, ...]], levels: Sequence[float], kinds: Sequence[How]
) -> dict[str, TargetSpec]:
    """Return each set J, level and kind of event, by a name such as 1_2_q0.99_all.

    The nodes cannot be recovered from that name, since their own may hold underscores.
    """
    targets = {}
    for how, level, nodes in product(kinds, levels, sets):
        name = f"{'_'.join(map(str, nodes))}_q{level}"
        targets[f"{name}_all" if how == "all" else name] = (nodes, level, how)
    return targets


class Sampling(Struct, frozen=True, kw_only=True):
    """The settings that one cell's samples and true probabilities depend on."""

    model: ModelSpec
    n: int
    seed: int
    stream: str
    scale: Number = 1
    noise: Noise = "none"
    noise_scale: Number = 1
    sets: tuple[tuple[Name, ...], ...] = ()
    levels: tuple[float, ...] = ()
    how: tuple[How, ...] = ("any",)
    model_seed: int | None = None  # set where the scenario has many models
    sampler: Use | None = None

    @property
    def runs_plugins(self) -> bool:
        return bool(self.model.plugin or self.sampler)

    def labels(self) -> dict[str, Name | Noise]:
        """What names the cell in a table."""
        seed = {} if self.model_seed is None else {"model_seed": self.model_seed}
        return {"n": self.n, "noise": self.noise, **seed}

    def targets(self) -> dict[str, TargetSpec]:
        return _targets(self.sets, self.levels, self.how)


class Fitting(Sampling, frozen=True, kw_only=True):
    """The settings that one cell's fits depend on. Every k is a count here."""

    k: tuple[int, ...]
    k_lambda: tuple[int | Literal["k"], ...]
    tree_k_lambda: tuple[int, ...]
    weights: tuple[str, ...]
    families: tuple[str, ...]
    estimators: tuple[Use, ...]
    tuning: TuningSpec
    ties: Ties
    structure: tuple[Structure, ...] = ("observed",)
    dependence: tuple[DependenceName, ...] = ("max-stable",)
    learners: tuple[Use, ...] = ()  # those of the weights that are a plugin's
    failures: Failures = "stop"  # of a plugin's parts

    @property
    def runs_plugins(self) -> bool:
        return bool(self.learners) or super().runs_plugins

    def shared_by_all_fits(self) -> list[Any]:
        """Leave out the settings that only say which fits to make, and what a failure leads to."""
        return [*(getattr(self, key) for key in Sampling.__struct_fields__), self.tuning, self.ties]


class OwnFitting(Struct, frozen=True):
    """The settings that the fits of a user's estimator in one cell depend on."""

    cell: Fitting  # with that estimator alone
    measures: tuple[Use, ...]


class Measuring(Struct, frozen=True):
    """The settings that a user's measures of our fits in one cell depend on."""

    cell: Sampling
    ties: Ties
    measures: tuple[Use, ...]
    fitting: Fitting | None = None  # set if a measure asks for `result`, which needs a new fit
    made_with: tuple[str, ...] = ()  # the families or the plugin that the stored fits may need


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


class Scenario(Struct, frozen=True, dict=True):  # the dict holds the cells, once they are listed
    """A grid of simulations. The defaults that users get are in config/config.yaml."""

    name: str = ""
    title: str = ""
    extension: bool = False  # whether only `snakemake extensions` runs it
    variants: tuple[Variant, ...] = ()
    axes: tuple[str, ...] = ()  # the columns that name a cell, besides n and noise
    model: ModelSpec = ModelSpec()  # this and the scale are the first variant's
    model_seeds: int | None = None  # how many draws of a random model, from its own seed on
    scale: Number = 1
    seed: int = 0
    stream: str = ""  # scenarios with the same one share their random numbers
    replications: int = 0
    n: tuple[int, ...] = ()
    noise: tuple[Noise, ...] = ()
    noise_scale: tuple[Number, ...] = (1,)
    k: tuple[Size, ...] = ()
    k_lambda: tuple[Size, ...] = ()  # or the word "k"
    tree_k_lambda: tuple[Size, ...] = ()
    weights: tuple[str, ...] = ()  # the labels of all tree learners
    learners: tuple[Use, ...] = ()  # those of them that are a plugin's
    families: tuple[str, ...] = ()
    estimators: tuple[Use, ...] = ()  # ours
    own_estimators: dict[str, Use] = {}  # by the name of a folder
    measures: tuple[Use, ...] = ()  # a user's
    failures: Failures = "stop"
    baseline: dict[str, Any] = {}  # the columns and values that pick its rows
    tuning: TuningSpec = {}
    ties: Ties = "average"
    structure: tuple[Structure, ...] = ("observed",)
    dependence: tuple[DependenceName, ...] = ("max-stable",)
    how: tuple[How, ...] = ("any",)
    sets: tuple[tuple[Name, ...], ...] = ()
    levels: tuple[float, ...] = ()
    figures: dict[str, tuple[str, ...]] = {}
    paper_figures: dict[str, tuple[str, ...]] = {}
    curves: dict[str, Curves] = {}
    has_default_figures: bool = False  # whether the config names none
    overview: tuple[str, ...] = ()  # the measures that the overview of a large grid shows
    tables: dict[str, Table] = {}
    labels: dict[str, str] = {}  # for readers, by the name of a method, a measure or an axis
    stand_in: bool = False
    lists_edges: bool = False  # whether edges.csv is made unasked
    has_tree: bool = False
    warnings: tuple[str, ...] = ()  # about settings that run, but may not mean what they seem to

    @property
    def shows_tree(self) -> bool:
        one_model = len(self.variants) == 1 and not self.model_seeds
        return self.has_tree and one_model and self.model.is_spelled_out and not self.extension

    @property
    def is_large(self) -> bool:
        """Whether it gets an overview, in place of figures and tables that show every cell."""
        cells = len(self.cells()) // (self.model_seeds or 1)
        return cells * len(self.families) * len(self.k_lambda) > _MOST_PANEL_ROWS

    @property
    def fits_ours(self) -> bool:
        return bool(self.estimators) or (self.structure, self.dependence) != _EDGE_BY_EDGE

    @property
    def studies_trees_alone(self) -> bool:
        return self.estimators == (NO_ESTIMATOR,)

    @property
    def ae_targets(self) -> dict[str, TargetSpec]:
        """The target of each column that holds an AE."""
        return {f"ae_{name}": t for name, t in _targets(self.sets, self.levels, self.how).items()}

    @property
    def text_columns(self) -> list[str]:
        """The columns that hold names, which a reader of the tables must not take for numbers."""
        columns = ["weights", "estimator", "measure", "measured_by"]
        parts: list[Variant | Use] = [*self.variants, *self.own_estimators.values()]
        for part in parts:
            columns += [axis for axis, value in part.columns.items() if isinstance(value, str)]
        return list(dict.fromkeys(columns))

    @property
    def shown_measures(self) -> set[str]:
        """The measures that its figures and named tables ask for."""
        views: list[Curves | Table] = [*self.curves.values(), *self.tables.values()]
        lists = [*self.figures.values(), *self.paper_figures.values()]
        if self.is_large:
            lists.append(self.overview)
        return set().union(*lists, *(view.measures for view in views))

    @property
    def may_lack_values(self) -> bool:
        """Whether a plugin can leave a measure without a value on some samples."""
        return bool(self.own_estimators or self.measures or self.learners or self.model.plugin)

    @property
    def argument_axes(self) -> list[str]:
        """The columns for the arguments of a user's estimators."""
        return list(
            dict.fromkeys(key for use in self.own_estimators.values() for key in use.columns)
        )

    def cells(self) -> dict[str, Cell]:
        """Return the cells by the names of their folders, which a longer grid leaves unchanged."""
        return self._cells

    @cached_property
    def _cells(self) -> dict[str, Cell]:
        found = {}
        for variant, n, noise, size in product(self.variants, self.n, self.noise, self.noise_scale):
            suffix = folder_suffix(variant.arguments | ({} if size == 1 else {"noise_scale": size}))
            for seed, model in variant.by_seed(self.model_seeds).items():
                name = f"n{n}_noise-{noise}" + ("" if seed is None else f"_model-{seed}") + suffix
                found[name] = Cell(variant, n, noise, size, seed, model)
        return found

    def columns_of(self, cell: Cell) -> Labels:
        values = {"noise_scale": cell.noise_scale} | cell.variant.columns
        return {axis: values[axis] for axis in self.axes}

    def sampling(self, cell: str) -> Sampling:
        own = self.cells()[cell]._asdict()
        variant, seed = own.pop("variant"), own["model_seed"]
        own["scale"], own["sampler"] = variant.scale, variant.sampler
        own["stream"] = self.stream if seed is None else f"{self.stream}/{seed}"
        shared = {key: getattr(self, key) for key in Sampling.__struct_fields__ if key not in own}
        return Sampling(**shared | own)

    def tree_folders(self, cell: str) -> list[str]:
        """Name the folders in which a cell's trees are learned, and our estimators are fitted.

        Each of a plugin's learners has its own, so that an edit there leaves the other trees alone.
        """
        folders = [f"{cell}{LEARNER_MARK}{use.label}" for use in self.learners]
        if self._weights_in(cell) or self.tree_k_lambda:
            folders.insert(0, cell)
        return folders

    def has_fits_in(self, folder: str) -> bool:
        return self.fits_ours and bool(self._weights_in(folder) and self._dependence_in(folder))

    def fitting(self, folder: str) -> Fitting:
        """Return the settings for one of the `tree_folders`."""
        cell, _, label = folder.partition(LEARNER_MARK)
        fields: dict[str, Any] = {
            key: getattr(self, key, None) for key in Fitting.__struct_fields__
        }
        fields |= structs.asdict(self.sampling(cell))
        fields["weights"] = self._weights_in(folder)
        fields["dependence"] = self._dependence_in(folder)
        fields["learners"] = tuple(use for use in self.learners if use.label == label)
        if label:
            fields["tree_k_lambda"] = ()
        else:
            fields["failures"] = "stop"
        for key in ("k", "k_lambda", "tree_k_lambda"):
            fields[key] = tuple(dict.fromkeys(size_for(v, fields["n"]) for v in fields[key]))
        return Fitting(**fields)

    def own_fitting(self, cell: str, estimator: str, *, all_measures: bool = True) -> OwnFitting:
        """Leave out all that this estimator does not use, so that a change there reruns nothing.

        Without `all_measures`, that includes its `later_measures`.
        """
        later = () if all_measures else self.later_measures(estimator)
        use = structs.replace(self.own_estimators[estimator], columns={})
        fitting = structs.replace(
            self.fitting(cell),
            estimators=(use,),
            weights=self.weights if "tree" in use.asks else (),
            learners=self.learners if "tree" in use.asks else (),
            families=self.families if "family" in use.asks else (),
            tree_k_lambda=(),
            tuning={},
            structure=(),
            dependence=(),
            failures=self.failures,
        )
        return OwnFitting(fitting, tuple(use for use in self.measures if use not in later))

    def later_measures(self, estimator: str) -> tuple[Use, ...]:
        """Return the measures that a job of their own applies to a plugin's stored fits.

        These are from other plugins, so that an edit there refits nothing. A measure that asks for
        `result` cannot wait, since only the model is stored.
        """
        plugin = self.own_estimators[estimator].plugin
        return tuple(m for m in self.measures if m.plugin != plugin and "result" not in m.asks)

    def own_measuring(self, cell: str, estimator: str) -> Measuring:
        made_with = (self.own_estimators[estimator].plugin, *self.families)
        measures = self.later_measures(estimator)
        return Measuring(self.sampling(cell), self.ties, measures, made_with=made_with)

    def measuring(self, folder: str) -> Measuring:
        sampling = self.sampling(folder.partition(LEARNER_MARK)[0])
        needs_result = any("result" in use.asks for use in self.measures)
        fitting = self.fitting(folder) if needs_result else None
        return Measuring(sampling, self.ties, self.measures, fitting, self.families)

    def _weights_in(self, folder: str) -> tuple[str, ...]:
        if label := folder.partition(LEARNER_MARK)[2]:
            return (label,)
        of_plugins = [use.label for use in self.learners]
        return tuple(name for name in self.weights if name not in of_plugins)

    def _dependence_in(self, folder: str) -> tuple[DependenceName, ...]:
        """A kind that takes no tree is fitted once, beside the first of the weights."""
        if self.weights[0] in self._weights_in(folder):
            return self.dependence
        return tuple(kind for kind in self.dependence if kind in ("max-stable", "auto"))


def size_for(rule: float | str, n: int) -> int | str:
    """Return k as a count: a share of n is rounded, and a power of n is rounded down.

    The word "k" stays as it is.
    """
    if isinstance(rule, float):
        return round(rule * n)
    if isinstance(rule, str) and rule.startswith("n^"):
        exponent = Fraction(rule.removeprefix("n^").strip("()"))
        return math.floor(n ** float(exponent) * (1 + _ROUNDING))
    return rule
