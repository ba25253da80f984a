"""Turning config files into the settings of each scenario and case study, with checks."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from msgspec import convert, structs

from tailtree._common import check_choice, checked_option, listing, unknown
from tailtree.estimation.edges.estimators import tuned
from tailtree.estimation.methods import EDGE_ESTIMATORS, TREE_WEIGHTS
from tailtree.io.reading.formats.sources import expand
from tailtree.margins.kinds import FITS
from tailtree.models.families.family import family_class
from tailtree.models.max_stable.tree import TreeModel
from tailtree.models.on_tree import OnTree
from tailtree.study.parts.plugins import load_plugins, read_plugins
from tailtree.study.parts.registry import PARTS
from tailtree.study.settings.case_parts import case_parts
from tailtree.study.settings.grids import resolved_grid
from tailtree.study.settings.model_entries import single_model
from tailtree.study.settings.models import edge_law
from tailtree.study.settings.scalars import without_quotes
from tailtree.study.settings.scenarios import NONE
from tailtree.study.settings.schema import ConfigError, check, merge, read_schema, tidy
from tailtree.study.settings.spelling import read_yaml
from tailtree.study.settings.study import Settings
from tailtree.study.settings.style import resolved_style

Entry = dict[str, Any]  # a part of the config as YAML gives it, before it is typed

_RESERVED = (
    "all",
    "own",
    "table1",
    "coverage",
    "selection",
    "trees",
    "simulation",
    "simulations",
    "figures",
    "tables",
    "extensions",
    "logs",
    "downloads",
    "report",
    "provenance",
)
SHIPPED = (  # the parts in the config/config.yaml that tailtree ships; any other is a user's
    *("table1", "gamma4", "gamma5", "psi4", "danube", "example_river", "coverage", "selection"),
    *("psi4_families", "gamma4_quarter", "gamma4_half", "gamma4_full", "danube_bootstrap"),
    *("danube_mixed", "danube_any", "danube_daily", "example_river_bootstrap"),
    *("gamma5_latent", "psi4_latent", "danube_latent", "gaussian_levels", "student_levels"),
    *("danube_student", "danube_all", "danube_daily_all"),
)
_SOURCE_KEYS = {"table": ("file",), "danube": ("env", "sha256", "urls"), "synthetic": ()}


def load_settings(base: str | Path, user: Mapping[str, Any], schema: str | Path) -> Settings:
    """Merge the `user` config over the YAML file `base`, check it, and return typed settings.

    `schema` is the path of the JSON schema. Raise ConfigError, which lists the mistakes.
    """
    rules = read_schema(schema)
    base_config = tidy(read_yaml(base, "config/config.yaml"), rules, rules)
    user = tidy(user, rules, rules)
    config = merge(base_config, user)
    check(config, rules)
    return _Resolver(config, user).settings()


class _Resolver:
    """Turns a merged config into `Settings`, and collects all its mistakes to report together."""

    def __init__(self, config: Entry, user: Mapping[str, Any]) -> None:
        """Prepare to check `config`, which is the `user` config merged over the base config."""
        self.config, self.user = config, user
        self.extensions = config.get("extensions") or {}
        self.tuning = config.get("tuning") or {}
        self.problems: list[str] = []

    @contextmanager
    def key(self, name: str) -> Iterator[None]:
        """Catch a ValueError or OSError in the block, and record it under the config key `name`."""
        try:
            yield
        except (ValueError, OSError) as error:
            self.problems.append(f"{name}: {error}")

    def settings(self) -> Settings:
        """Load the plugins, resolve every part of the config that runs, and return typed settings.

        Raise ConfigError with all the mistakes that were found.
        """
        try:
            plugins = load_plugins(read_plugins(self.config.get("plugins") or ()))
        except (ValueError, OSError) as error:
            raise ConfigError([f"plugins: {error}"]) from error
        self.check_tuning()
        scenarios = self.entries("scenarios", "scenario_defaults")
        cases = self.entries("case_studies", "case_defaults")
        names = self.chosen([*scenarios, *cases])
        table1 = self.table1() if "table1" in names else {}
        parts: Entry = {
            "scenarios": {name: self.scenario(e) for name, e in scenarios.items() if name in names},
            "case_studies": {name: self.case(e) for name, e in cases.items() if name in names},
            "coverage": self.coverage() if "coverage" in names else None,
            "selection": self.selection() if "selection" in names else None,
            "theory": self.theory() if "theory" in names else None,
            "validation": (self.config.get("validation") or {}) | {"seed": self.config["seed"]},
        }
        with self.key("style.rc"):
            parts["style"] = resolved_style(without_quotes(self.config.get("style") or {}))
        parts["robustness"] = self.robustness(scenarios)
        self.check_output_names(parts["scenarios"].values(), parts["case_studies"].values())
        with self.key("results"):
            _check_no_braces(self.config["results"])
        if self.problems:
            raise ConfigError(self.problems)
        results = self.config["results"].rstrip("/") or "."
        parts |= {"results": results, "table1": table1, "plugins": plugins}
        return convert(self.config | parts, Settings)

    def check_tuning(self) -> None:
        """Record a problem for each estimator's tuning in the config that its family cannot use."""
        for family, by_method in self.tuning.items():
            with self.key(f"tuning.{family}"):
                for method in by_method:
                    tuned(method, self.tuning, family_class(family)).design(family_class(family))

    def table1(self) -> Entry:
        """Return the four-node models of the paper's Table 1 by name, and record any mistake."""
        specs = dict(self.config.get("table1") or {})
        for name, entry in specs.items():
            with self.key(f"table1.{name}"):
                specs[name], model = single_model(entry)
                if len(model.nodes) != 4 or isinstance(model, OnTree):
                    raise ValueError("needs a variogram or psi on 4 nodes")
                if "variogram" in entry:  # the table numbers the nodes
                    specs[name] = structs.replace(specs[name], nodes=None)
        return specs

    def robustness(self, taken: Collection[str]) -> dict[str, Entry]:
        """Resolve each entry under `robustness` as a scenario with the name robustness_<entry>.

        These try the paper's claims on many models. A name in `taken` belongs to an ordinary
        scenario, and is skipped.
        """
        grids = {}
        for part, entry in (self.config.get("robustness") or {}).items():
            name = f"robustness_{part}"
            if name in taken:
                continue
            naming = {"key": f"robustness.{part}", "name": name, "title": name, "stream": name}
            entry = self.config["scenario_defaults"] | naming | {"figures": {}} | entry
            grids[name] = self.scenario(entry)
            if axes := grids[name].get("axes"):
                self.problems.append(
                    f"robustness.{part}: {listing(axes)} cannot be a list, since each model "
                    "gets one verdict on a claim"
                )
        return grids

    def check_output_names(self, scenarios: Collection[Entry], cases: Collection[Entry]) -> None:
        """Record a problem for each figure or table whose name another already has.

        All figures of a run go in one folder, and so do all named tables.
        """
        taken = ["figure1"]
        for entry in (*scenarios, *cases):
            figures = entry["figures"]
            if "replications" in entry:  # a scenario
                names = [*figures, *entry.get("paper_figures", ()), *entry.get("curves", ())]
            else:  # a case study, which maps each tree to the name of its figure
                names = list(figures.values())
            for name in names:
                if name in taken:
                    self.problems.append(f"{entry['key']}.figures: the name {name} is taken")
                taken.append(name)
        taken = ["table1", "table2", "table3"]
        for entry in scenarios:
            for name in entry["tables"]:
                if name in taken:
                    self.problems.append(f"{entry['key']}.tables: the name {name} is taken")
                taken.append(name)

    def entries(self, section: str, defaults: str) -> dict[str, Entry]:
        """Return the scenarios or case studies of a config `section` by name, with inherited keys.

        Entries under `extensions` are included. Each is merged over the entry that it `extends`, or
        else over the config's section `defaults`. Titles, figures and tables are not inherited.
        """
        declared: dict[str, Entry] = {}
        for prefix, holder in (("", self.config), ("extensions.", self.extensions)):
            for name, entry in (holder.get(section) or {}).items():
                if entry is not None:
                    key = f"{prefix}{section}.{name}"
                    if name in _RESERVED or name in declared:
                        self.problems.append(f"{key}: that name is taken; choose another")
                    declared[name] = entry | {"key": key, "name": name, "extension": bool(prefix)}

        def resolve(name: str, seen: tuple[str, ...]) -> Entry:
            """Merge the named entry over its ancestors; `seen` lists the entries that led here."""
            entry = declared[name]
            base = self.config[defaults] | {"stream": name}
            if "extends" in entry:
                check_choice("entry to extend", entry["extends"], declared)
                if entry["extends"] in seen:
                    raise ValueError("the entries extend each other in a circle")
                base = resolve(entry["extends"], (*seen, name))
            not_inherited = {"title": name, "figures": {}, "paper_figures": {}, "tables": {}}
            return merge(base | not_inherited, entry, (section, name))

        resolved = {}
        for name, entry in declared.items():
            parent_is_gone = (
                entry["extension"] and "extends" in entry and entry["extends"] not in declared
            )
            if parent_is_gone and name not in (
                (self.user.get("extensions") or {}).get(section) or {}
            ):
                continue  # the user removed a shipped entry, so its shipped extensions go too
            with self.key(f"{entry['key']}.extends"):
                resolved[name] = resolve(name, ())
        return resolved

    def chosen(self, entries: list[str]) -> list[str]:
        """Return the names of the analyses that the config key `run` selects; record unknown ones.

        `entries` are all scenarios and case studies. `run` is "all", a list of names, or "own",
        which selects what the user added, and what the user's config mentions.
        """
        known = [*entries, "table1", "coverage", "selection", "theory"]
        run = self.config["run"]
        if run == "all":
            return known
        if run == "own":
            added = {name for name in entries if name not in SHIPPED}
            mentioned: set[str] = set()
            for section in (self.user, self.user.get("extensions") or {}):
                mentioned.update(section)
                mentioned.update(section.get("scenarios") or {}, section.get("case_studies") or {})
            run = [name for name in known if name in added or name in mentioned]
            if not run:
                self.problems.append("run: own, but your config has no scenario or case study")
        self.problems += [f"run: {unknown('name', n, known)}" for n in run if n not in known]
        return run

    def family_tuning(self, key: str, families: list[str]) -> Entry:
        """Return the estimators' tuning for just these edge families, so other edits rerun nothing.

        "auto" keeps all of it. An unknown family is recorded as a problem under the config `key`.
        """
        with self.key(key):
            for family in set(families) - {"auto"}:
                family_class(family)
        return {f: t for f, t in self.tuning.items() if f in families or "auto" in families}

    def check_dependence(self, entry: Entry) -> None:
        """Record a problem if the entry names an unknown kind of dependence.

        The library's list decides, and not the schema, so that a new kind needs no new schema.
        """
        with self.key(f"{entry['key']}.dependence"):
            for name in entry.get("dependence", ()):
                checked_option("dependence", name)

    def scenario(self, entry: Entry) -> Entry:
        """Check one simulation scenario's config, and return the fields of its `Scenario`."""
        entry = entry | {"seed": self.config["seed"], "lists_edges": entry["name"] not in SHIPPED}
        entry["tuning"] = self.family_tuning(f"{entry['key']}.families", entry["families"])
        self.check_dependence(entry)
        return resolved_grid(entry, lambda name: self.key(f"{entry['key']}.{name}"))

    def case(self, entry: Entry) -> Entry:
        """Check one case study's config, and return the fields of its `Case`.

        Mistakes are recorded under their config keys, and not raised.
        """
        key = entry["key"]
        data = {"format": "table"} | entry.get("data", {})
        with self.key(f"{key}.data"):
            data = _checked_data_source(data)
        with self.key(f"{key}.margins"):
            name = checked_option("margins", entry["margins"])
            if FITS[name].needs_events and entry["decluster"] is None:
                raise ValueError(f"{name} needs decluster")
        self.check_dependence(entry)
        entry = entry | case_parts(entry, lambda name: self.key(f"{key}.{name}"))
        for name in ("step", "bootstrap"):  # the schema cannot say what these accept
            with self.key(f"{key}.{name}"):
                checked_option(name, entry.get(name))
        if entry.get("latent") and not entry["tree"]:
            self.problems.append(f"{key}.latent: names nodes of a given tree, and there is none")
        lambda_tree = entry.get("lambda_tree") or {}
        if lambda_tree.get("edges") and not lambda_tree.get("source"):
            self.problems.append(f"{key}.lambda_tree: edges need a source that says whose they are")
        trees = _tree_labels(entry)
        with self.key(f"{key}.figures"):
            for tree in entry["figures"]:
                check_choice("tree", tree, [*TREE_WEIGHTS, "fixed", "student", "auto", *trees])
        return entry | {
            "data": data,
            "tuning": self.family_tuning(f"{key}.family", [entry["family"]]),
            "figures": {t: entry["figures"].get(t, f"{entry['name']}_scatter_{t}") for t in trees},
        }

    def coverage(self) -> Entry | None:
        """Check the config of the coverage study, and return its fields; None if absent."""
        entry = self.extensions.get("coverage")
        if not entry:
            return None
        with self.key("extensions.coverage"):
            _check_built_in(entry["estimators"])
            if entry["k"] >= entry["n"]:
                raise ValueError(f"k = {entry['k']} must be below n = {entry['n']}")
            spec, model = single_model(entry["model"])
            entry = entry | {"model": spec}
            if not isinstance(model, TreeModel):
                raise ValueError("the model must be a max-stable tree")
            model.positions(entry["nodes"])  # raises an error for an unknown node
        return entry | {"stream": "coverage", "seed": self.config["seed"]}

    def selection(self) -> Entry | None:
        """Check the config of the family selection study, and return its fields; None if absent."""
        entry = self.extensions.get("selection")
        if not entry:
            return None
        with self.key("extensions.selection.laws"):
            for law in entry["laws"]:
                edge_law(law)  # raises an error for an invalid law
        return entry | {"seed": self.config["seed"]}

    def theory(self) -> Entry | None:
        """Return the config of the numerical checks of the theory with the seed; None if absent."""
        entry = self.extensions.get("theory")
        return entry | {"seed": self.config["seed"]} if entry else None


def _checked_data_source(data: Entry) -> Entry:
    """Check a case study's `data` entry, and return it with any file patterns expanded.

    Raise ValueError if a key is missing or does not apply to the format, or a file does not exist.
    """
    data_format = data["format"]
    for needed in _SOURCE_KEYS[data_format]:
        if needed not in data:
            raise ValueError(f"format {data_format} needs the key {needed}")
    allowed = {"seed"} if data_format == "synthetic" else set(_SOURCE_KEYS[data_format])
    stray = set(data) - allowed - {"format"}
    if data_format == "table":
        stray &= {"seed", *_SOURCE_KEYS["danube"]}  # the other keys are options of `read_table`
        # Patterns are expanded now, so that a new matching file counts as a changed setting.
        files = list(map(str, expand(data["file"], [])))
        if absent := [file for file in files if not Path(file).is_file()]:
            raise ValueError(f"the file {listing(absent)} does not exist")
        _check_no_braces(*files)
        data = data | {"file": files[0] if len(files) == 1 else files}
    if stray:
        raise ValueError(f"{', '.join(sorted(stray))} does not apply to format {data_format}")
    return data


def _tree_labels(entry: Entry) -> list[str]:
    """List the labels under which a case study's tables show the trees that it fits.

    A max-stable model has each tree learner's label, or "fixed" for a given tree. Another kind of
    dependence has its name, and a plugin's estimator that takes no tree has "none".
    """
    labels: list[str] = []
    for dependence in entry.get("dependence", ["max-stable"]):
        if dependence != "max-stable":
            labels.append(dependence)
        elif entry["tree"]:
            labels.append("fixed")
        else:
            labels += entry["weights"]
    if any("tree" not in use.asks for use in entry["plugin_estimators"]):
        labels.append(NONE)
    return labels


def _check_built_in(estimators: list[str]) -> None:
    """Raise ValueError unless each name is a built-in edge estimator, for the coverage study."""
    for name in estimators:
        if name in PARTS["estimator"] and name not in EDGE_ESTIMATORS:
            raise ValueError(
                f"{name} is a plugin's estimator; study its coverage in a scenario, with a measure "
                "that asks for result"
            )
        check_choice("estimator", name, EDGE_ESTIMATORS)


def _check_no_braces(*paths: str) -> None:
    """Raise ValueError if a path holds { or }, which Snakemake would read as a wildcard."""
    for path in paths:
        if "{" in path or "}" in path:
            raise ValueError(
                f"Snakemake reads the braces in {path} as a wildcard; rename it, or give a "
                "relative path that leaves them out"
            )
