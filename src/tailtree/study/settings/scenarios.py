"""The settings of the simulations. The schema explains the keys.

A scenario is a grid of simulations. Each of its cells is one true model, sample size and noise.
"""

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
    """The recipe for drawing a random Hüsler–Reiss model."""

    kind: Literal["tree", "paper-tree", "points"]
    d: int
    seed: int | None = None  # without one, each replication draws a new model
    gamma: tuple[Number, Number] = (1, 4)
    exponent: Number = 1.5
    mean: Number = 8
    scales: tuple[Number, Number] | None = None  # the range of a log-uniform factor on every γ


class ModelSpec(Struct, frozen=True, omit_defaults=True):
    """A true model. One of the first four fields is set, unless only its plugin can build it."""

    variogram: Rows | None = None
    psi: tuple[Number, ...] | None = None
    tree: tuple[Law, ...] | None = None
    random: Recipe | None = None
    stand_in: bool = False
    latent: tuple[Name, ...] = ()
    nu: Number | None = None  # makes the tree a Student one, with a ρ on each edge
    nodes: tuple[Name, ...] | None = None  # if they are not 1 to d, or a tree's in sorted order
    plugin: Use | None = None  # set if the plugin samples the model, or redraws it

    @property
    def is_redrawn(self) -> bool:
        """Whether a new random model is drawn for each replication."""
        if self.plugin:
            return "rng" in self.plugin.asks
        return self.random is not None and self.random.seed is None

    @property
    def is_spelled_out(self) -> bool:
        """Whether the fields fix one tailtree model, by its parameters or by a seeded recipe."""
        return bool(self.variogram or self.psi or self.tree or self.random) and not self.is_redrawn


class Variant(Struct, frozen=True):
    """The true model and its sampler, at one combination of their axes."""

    model: ModelSpec
    scale: Number
    d: int
    columns: Labels = {}  # the values of those axes
    arguments: Labels = {}  # the values that go into the names of its folders
    sampler: Use | None = None

    def by_seed(self, count: int | None) -> dict[int | None, ModelSpec]:
        """Return {seed: model} for `count` versions of a random model, with consecutive seeds.

        Return {None: the model} if `count` is None, or if the model is not random with a seed.
        """
        recipe = self.model.random
        if not recipe or recipe.seed is None or count is None:
            return {None: self.model}
        return {
            seed: structs.replace(self.model, random=structs.replace(recipe, seed=seed))
            for seed in range(recipe.seed, recipe.seed + count)
        }


class Cell(NamedTuple):
    """One point of a scenario's grid: a true model, a sample size and a noise."""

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
    """Return the rare events to estimate, as (nodes, quantile level, "any" or "all") by name.

    There is one for each combination, with a name such as 1_2_q0.99_all. The nodes cannot be
    recovered from that name, since a node's name may hold underscores.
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
        """Whether drawing the samples calls a user's plugin, for the model or for the sampler."""
        return bool(self.model.plugin or self.sampler)

    def labels(self) -> dict[str, Name | Noise]:
        """Return the table columns that identify these samples: n, noise and any model seed."""
        seed = {} if self.model_seed is None else {"model_seed": self.model_seed}
        return {"n": self.n, "noise": self.noise, **seed}

    def targets(self) -> dict[str, TargetSpec]:
        """Return the rare target events, as (nodes, quantile level, "any" or "all") by name."""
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
    learners: tuple[Use, ...] = ()  # the tree learners in `weights` that come from plugins
    failures: Failures = "stop"  # whether a plugin's error stops the run, or is counted

    @property
    def runs_plugins(self) -> bool:
        """Whether a user's plugin is called to learn a tree, or to draw the samples."""
        return bool(self.learners) or super().runs_plugins

    def shared_by_all_fits(self) -> list[Any]:
        """List the settings that every fit depends on: the sampling, the tuning and the tie rule.

        They key the cache of fits. Settings that only select which fits to make, or what a failure
        leads to, are left out, so that changing them keeps the cached fits.
        """
        return [*(getattr(self, key) for key in Sampling.__struct_fields__), self.tuning, self.ties]


class PluginFitting(Struct, frozen=True):
    """The settings that the fits of a plugin's estimator in one cell depend on."""

    cell: Fitting  # with that estimator alone
    measures: tuple[Use, ...]


class Measuring(Struct, frozen=True):
    """The settings for applying the plugins' measures to the stored fits of one cell."""

    cell: Sampling
    ties: Ties
    measures: tuple[Use, ...]
    fitting: Fitting | None = None  # set if a measure asks for `result`, which needs a new fit
    made_with: tuple[str, ...] = ()  # the families or the plugin that the stored fits may need


class Coverage(Sampling, frozen=True, kw_only=True):
    """The settings of the simulation that checks how often the 95% intervals cover the truth."""

    k: int
    nodes: tuple[Name, ...]
    estimators: tuple[Method, ...]
    replications: int | None = None  # None in a batch, whose rows do not depend on it

    def for_a_batch(self) -> "Coverage":
        """Return the settings without the number of replications, so raising it reruns none."""
        return structs.replace(self, replications=None)


class Selection(Struct, frozen=True):
    """The settings of the simulation that checks how often family="auto" picks the true family."""

    laws: tuple[Law, ...]
    k: tuple[int, ...]
    share: float  # k / n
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
    model_seeds: int | None = None  # the number of draws of a random model, with consecutive seeds
    scale: Number = 1
    seed: int = 0
    stream: str = ""  # scenarios with the same stream share their random numbers
    replications: int = 0
    n: tuple[int, ...] = ()
    noise: tuple[Noise, ...] = ()
    noise_scale: tuple[Number, ...] = (1,)
    k: tuple[Size, ...] = ()
    k_lambda: tuple[Size, ...] = ()  # or the word "k"
    tree_k_lambda: tuple[Size, ...] = ()
    weights: tuple[str, ...] = ()  # the labels of all tree learners
    learners: tuple[Use, ...] = ()  # the tree learners that come from plugins
    families: tuple[str, ...] = ()
    estimators: tuple[Use, ...] = ()  # the built-in estimators
    own_estimators: dict[str, Use] = {}  # the plugins' estimators, by the names of their folders
    measures: tuple[Use, ...] = ()  # the plugins' measures
    failures: Failures = "stop"
    baseline: dict[str, Any] = {}  # the column values that select the method to compare others with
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
    has_default_figures: bool = False  # true if the config names no figures
    overview: tuple[str, ...] = ()  # the measures that the overview of a large grid shows
    tables: dict[str, Table] = {}
    labels: dict[str, str] = {}  # for readers, by the name of a method, a measure or an axis
    stand_in: bool = False
    lists_edges: bool = False  # whether edges.csv is made by default
    has_tree: bool = False  # whether every true model has a true tree
    warnings: tuple[str, ...] = ()  # about settings that run, but may not mean what they seem to

    @property
    def shows_tree(self) -> bool:
        """Whether the true tree is plotted: it needs one fixed model, and extensions skip it."""
        one_model = len(self.variants) == 1 and not self.model_seeds
        return self.has_tree and one_model and self.model.is_spelled_out and not self.extension

    @property
    def is_large(self) -> bool:
        """Whether the grid has too many rows of panels to plot, so it gets an overview instead."""
        cells = len(self.cells()) // (self.model_seeds or 1)
        return cells * len(self.families) * len(self.k_lambda) > _MOST_PANEL_ROWS

    @property
    def fits_ours(self) -> bool:
        """Whether a built-in fit is made: by an edge estimator, or of a latent or Student model."""
        return bool(self.estimators) or (self.structure, self.dependence) != _EDGE_BY_EDGE

    @property
    def studies_trees_alone(self) -> bool:
        """Whether the scenario only learns trees, and fits no model on them."""
        return self.estimators == (NO_ESTIMATOR,)

    @property
    def ae_targets(self) -> dict[str, TargetSpec]:
        """The rare event (nodes, quantile level, "any" or "all") behind each column ae_<name>.

        Such a column holds the approximation error AE = log(fitted / true probability).
        """
        return {f"ae_{name}": t for name, t in _targets(self.sets, self.levels, self.how).items()}

    @property
    def text_columns(self) -> list[str]:
        """The result columns that hold names, to be read as text even if they look numeric."""
        columns = ["weights", "estimator", "measure", "measured_by"]
        parts: list[Variant | Use] = [*self.variants, *self.own_estimators.values()]
        for part in parts:
            columns += [axis for axis, value in part.columns.items() if isinstance(value, str)]
        return list(dict.fromkeys(columns))

    @property
    def shown_measures(self) -> set[str]:
        """The names of all measures that the scenario's figures and named tables show."""
        views: list[Curves | Table] = [*self.curves.values(), *self.tables.values()]
        lists = [*self.figures.values(), *self.paper_figures.values()]
        if self.is_large:
            lists.append(self.overview)
        return set().union(*lists, *(view.measures for view in views))

    @property
    def may_lack_values(self) -> bool:
        """Whether a plugin takes part, which may fail or give no value on some samples."""
        return bool(self.own_estimators or self.measures or self.learners or self.model.plugin)

    @property
    def argument_axes(self) -> list[str]:
        """The table columns for those arguments of plugins' estimators that take several values."""
        return list(
            dict.fromkeys(key for use in self.own_estimators.values() for key in use.columns)
        )

    def cells(self) -> dict[str, Cell]:
        """Return the grid's cells (each a true model, n and noise) by the names of their folders.

        A cell's name stays the same when the grid is extended, so its results are reused.
        """
        return self._cells

    @cached_property
    def _cells(self) -> dict[str, Cell]:
        """Each combination of true model, n and noise, by a name like n1000_noise-2_d-5."""
        cells = {}
        grid = product(self.variants, self.n, self.noise, self.noise_scale)
        for variant, n, noise, noise_scale in grid:
            scale_label = {} if noise_scale == 1 else {"noise_scale": noise_scale}
            suffix = folder_suffix(variant.arguments | scale_label)
            for seed, model in variant.by_seed(self.model_seeds).items():
                name = f"n{n}_noise-{noise}" + ("" if seed is None else f"_model-{seed}") + suffix
                cells[name] = Cell(variant, n, noise, noise_scale, seed, model)
        return cells

    def columns_of(self, cell: Cell) -> Labels:
        """Return a grid cell's value on each of the scenario's axes other than n and noise."""
        values = {"noise_scale": cell.noise_scale} | cell.variant.columns
        return {axis: values[axis] for axis in self.axes}

    def sampling(self, cell: str) -> Sampling:
        """Return the settings for drawing the samples of the named grid cell.

        They join the cell's model, n and noise with the scenario's seed and target events. Each
        draw of a random model gets a separate stream of random numbers.
        """
        fields = self.cells()[cell]._asdict()
        variant = fields.pop("variant")
        model_seed = fields["model_seed"]
        fields["scale"] = variant.scale
        fields["sampler"] = variant.sampler
        fields["stream"] = self.stream if model_seed is None else f"{self.stream}/{model_seed}"
        shared = {
            key: getattr(self, key) for key in Sampling.__struct_fields__ if key not in fields
        }
        return Sampling(**shared | fields)

    def tree_folders(self, cell: str) -> list[str]:
        """List the folders in which a grid cell's trees are learned and the built-in fits are made.

        Built-in tree learners share the folder `cell`. Each plugin's learner has "<cell>@<label>",
        so that an edit to the plugin does not rerun the other trees.
        """
        folders = [f"{cell}{LEARNER_MARK}{use.label}" for use in self.learners]
        if self._weights_in(cell) or self.tree_k_lambda:
            folders.insert(0, cell)
        return folders

    def has_fits_in(self, folder: str) -> bool:
        """Return whether built-in models are fitted in this results folder, and not just trees."""
        return self.fits_ours and bool(self._weights_in(folder) and self._dependence_in(folder))

    def fitting(self, folder: str) -> Fitting:
        """Return the settings for the trees and built-in fits that go in one results folder.

        The folder is "<cell>" for the built-in tree learners, or "<cell>@<label>" for one plugin's
        learner. Each k that is given as a share or a power of n becomes a count.
        """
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

    def own_fitting(self, cell: str, estimator: str, *, all_measures: bool = True) -> PluginFitting:
        """Return the settings for running a plugin's `estimator` on the named grid cell.

        Settings that the estimator does not use are blanked, so that a change to them reruns
        nothing. Unless `all_measures` is true, the measures that a later job applies are left out.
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
        return PluginFitting(fitting, tuple(use for use in self.measures if use not in later))

    def later_measures(self, estimator: str) -> tuple[Use, ...]:
        """Return the measures that a separate job applies to a plugin estimator's stored fits.

        These come from other plugins than the estimator, so an edit to them refits nothing. A
        measure that asks for `result` cannot wait, since only the model is stored.
        """
        plugin = self.own_estimators[estimator].plugin
        return tuple(m for m in self.measures if m.plugin != plugin and "result" not in m.asks)

    def own_measuring(self, cell: str, estimator: str) -> Measuring:
        """Return the settings for applying other plugins' measures to a plugin estimator's fits."""
        made_with = (self.own_estimators[estimator].plugin, *self.families)
        measures = self.later_measures(estimator)
        return Measuring(self.sampling(cell), self.ties, measures, made_with=made_with)

    def measuring(self, folder: str) -> Measuring:
        """Return the settings for applying the plugins' measures to the built-in fits in a folder.

        The settings of the fits are included only if a measure asks for `result`, which refits.
        """
        sampling = self.sampling(folder.partition(LEARNER_MARK)[0])
        needs_result = any("result" in use.asks for use in self.measures)
        fitting = self.fitting(folder) if needs_result else None
        return Measuring(sampling, self.ties, self.measures, fitting, self.families)

    def _weights_in(self, folder: str) -> tuple[str, ...]:
        """Return the labels of the tree learners whose results go in this folder.

        "<cell>@<label>" holds that one plugin's learner, and "<cell>" holds all built-in ones.
        """
        if label := folder.partition(LEARNER_MARK)[2]:
            return (label,)
        plugin_labels = [use.label for use in self.learners]
        return tuple(name for name in self.weights if name not in plugin_labels)

    def _dependence_in(self, folder: str) -> tuple[DependenceName, ...]:
        """Return the kinds of dependence, such as "max-stable", that are fitted in this folder.

        Only "max-stable" and "auto" use the folder's tree learners. Any other kind is fitted just
        once, in the folder of the scenario's first tree learner.
        """
        if self.weights[0] in self._weights_in(folder):
            return self.dependence
        return tuple(kind for kind in self.dependence if kind in ("max-stable", "auto"))


def size_for(rule: float | str, n: int) -> int | str:
    """Return the number k of top ranks that a config's `rule` gives at sample size n.

    A float is a share of n, and is rounded. "n^0.8" is a power of n, and is rounded down. An
    integer, or the word "k", is returned as it is.
    """
    if isinstance(rule, float):
        return round(rule * n)
    if isinstance(rule, str) and rule.startswith("n^"):
        exponent = Fraction(rule.removeprefix("n^").strip("()"))
        return math.floor(n ** float(exponent) * (1 + _ROUNDING))
    return rule
