"""The settings of a case study. The schema explains the keys."""

from typing import Literal

from msgspec import Struct, field, structs

from tailtree._choices import (
    Absent,
    DependenceName,
    EventOrder,
    EventTies,
    How,
    Incomplete,
    LambdaRule,
    MarginRule,
    ShapeRule,
    Side,
    Structure,
    Ties,
)
from tailtree.margins.kinds import FITS
from tailtree.study.parts.requests import Use
from tailtree.study.settings.scenarios import NONE, Name, Number, TuningSpec


class TableSource(Struct, frozen=True, omit_defaults=True, tag_field="format", tag="table"):
    """A case study's data files, or patterns for them, with the options of `read_table`."""

    file: str | tuple[str, ...]
    columns: tuple[Name, ...] | None = None
    missing: tuple[Number | str, ...] = ()
    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    header: int | None = None
    sheet: str | None = None
    date_column: str | None = None
    date_format: str | None = None
    long: tuple[str, str] | None = None
    value: str | None = None
    lines: tuple[int, int] | None = None
    ignore: tuple[str, ...] = ()
    pool: str | None = None


class DanubeSource(Struct, frozen=True, tag_field="format", tag="danube"):
    """The Danube data: where to download the file, and the checksum that it must have."""

    env: str  # the environment variable that may name a local copy
    sha256: str
    urls: tuple[str, ...]


class SyntheticSource(Struct, frozen=True, tag_field="format", tag="synthetic"):
    """Data that are simulated from a seed, in place of a file."""

    seed: int = 0


class LambdaTree(Struct, frozen=True):
    """A separate rule and k for the λ̂ from which the λ tree is learned, or that tree's edges."""

    rule: LambdaRule = "formula"
    k: int | None = None
    edges: tuple[tuple[Name, Name], ...] | None = None
    source: str = ""


class Asked(Struct, frozen=True, omit_defaults=True):
    """A question to answer from a case study's fit, with the options of `tailtree prob`."""

    above: dict[Name, Number | str] = {}
    below: dict[Name, Number | str] = {}
    how: How | int = "any"
    given: dict[Name, Number | str] = {}
    total: dict[Name, Number] = {}
    level: Number | None = None
    years: tuple[Number, ...] = ()
    at: Number | None = None
    during: tuple[int, int] | None = None
    predictive: bool = False

    def __post_init__(self) -> None:
        """Raise ValueError unless the question is about either stations' levels or a total.

        `level` and `years` need a total, and `how` and `during` need `above` or `below`.
        """
        has_levels = bool(self.above or self.below or self.given)
        has_total = bool(self.total)
        needs_total = bool(self.level or self.years)
        if has_levels == has_total or (needs_total and not has_total):
            raise ValueError(
                "a question has either above, below or given, or else total with level or years"
            )
        if (self.during or self.how != "any") and not (self.above or self.below):
            raise ValueError("how and during go with above or below")


class Case(Struct, frozen=True):
    """The settings of one case study. The defaults here serve configs that lack a newer key."""

    name: str
    data: TableSource | DanubeSource | SyntheticSource
    title: str = ""
    extension: bool = False  # whether only `snakemake extensions` runs it
    months: tuple[int, ...] | None = None
    dependence_years: tuple[int, int] | None = field(default=None, name="years")
    decluster: int | None = None
    decluster_ties: EventTies = "rank-sum"
    event_order: EventOrder = "date"
    threshold: float | None = None
    tail: Side | dict[Name, Side] = "upper"
    absent: Absent = "auto"
    step: str | None = None
    censored: dict[Name, Number | str | tuple[Number | str, ...]] | None = None
    years: tuple[int, int] | None = field(default=None, name="record_years")
    year_start: int | None = None
    per_year: float | None = None
    trend: str | None = None
    at: float | None = None
    shape: ShapeRule = "own"
    lags: Literal["auto"] | dict[Name, Number] | None = None
    margins: MarginRule = "consistent"
    k: int | None = None
    k_lambda: int | None = None
    ties: Ties = "auto"
    weights: tuple[str, ...] = ("lambda",)
    estimators: tuple[str, ...] = ("moments",)
    learners: tuple[Use, ...] = ()  # the tree learners in `weights` that come from plugins
    plugin_estimators: tuple[Use, ...] = ()  # the `estimators` that come from plugins
    family: str = "husler-reiss"
    tuning: TuningSpec = {}
    tree: tuple[tuple[Name, Name], ...] | None = None
    dependence: tuple[DependenceName, ...] = ("max-stable",)
    structure: tuple[Structure, ...] = ()  # if empty, the default for the dependence
    latent: tuple[Name, ...] = ()
    incomplete: Incomplete = "drop"
    lambda_tree: LambdaTree | None = None
    stations: Literal["all"] | tuple[Name, ...] = "all"
    how: How = "any"
    levels: tuple[float, ...] = ()
    questions: tuple[Asked, ...] = ()
    bootstrap: int = 0
    seed: int = 0
    figures: dict[str, str] = {}

    def __post_init__(self) -> None:
        """Raise ValueError if the config asks questions but its margins give no return periods."""
        if self.questions and not self.gives_periods:
            raise ValueError(f"the margins {self.margins!r} answer no questions of your own")

    @property
    def runs_plugins(self) -> bool:
        """Whether the case study uses a tree learner or an estimator from a user's plugin."""
        return bool(self.learners or self.plugin_estimators)

    def estimators_on(self, tree: str) -> list[str]:
        """List the estimators that are fitted on the tree with this label.

        A plugin's estimator that takes no tree is listed only under the label "none".
        """
        treeless = [use.label for use in self.plugin_estimators if "tree" not in use.asks]
        if tree == NONE:
            return [name for name in self.estimators if name in treeless]
        return [name for name in self.estimators if name not in treeless]

    @property
    def download(self) -> DanubeSource | None:
        """The source to download the data from, or None if the data are local or simulated."""
        return self.data if isinstance(self.data, DanubeSource) else None

    @property
    def files(self) -> tuple[str, ...]:
        """The paths of the local data files, or none if the data are downloaded or simulated."""
        if not isinstance(self.data, TableSource):
            return ()
        return (self.data.file,) if isinstance(self.data.file, str) else self.data.file

    @property
    def synthetic(self) -> bool:
        """Whether the case study's data are simulated."""
        return isinstance(self.data, SyntheticSource)

    @property
    def gives_periods(self) -> bool:
        """Whether the chosen method for the margins can give return periods and return levels."""
        return FITS[self.margins].gives_periods

    @property
    def lists_ties(self) -> bool:
        """Whether the results include a table of all trees that tie for the maximum λ weight."""
        return self.lambda_tree is not None and not self.extension and self.how == "any"

    def without_labels(self) -> "Case":
        """Return the settings without title and figure names, on which no fit depends."""
        return structs.replace(self, title="", figures={})
