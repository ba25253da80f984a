"""From config files to the settings of each scenario and case study, checked before any job."""

from collections.abc import Iterator, Mapping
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

Entry = dict[str, Any]  # a part of the config as YAML gives it; none leaves this module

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
SHIPPED = (  # the parts of config/config.yaml as it comes; any other is the user's own
    *("table1", "gamma4", "gamma5", "psi4", "danube", "example_river", "coverage", "selection"),
    *("psi4_families", "gamma4_quarter", "gamma4_half", "gamma4_full", "danube_bootstrap"),
    *("danube_mixed", "danube_any", "danube_daily", "example_river_bootstrap"),
    *("gamma5_latent", "psi4_latent", "danube_latent", "gaussian_levels", "student_levels"),
    *("danube_student", "danube_all", "danube_daily_all"),
)
_SOURCE_KEYS = {"table": ("file",), "danube": ("env", "sha256", "urls"), "synthetic": ()}


def load_settings(base: str | Path, user: Mapping[str, Any], schema: str | Path) -> Settings:
    """Merge the user's config over the base file, and resolve it. Raises ConfigError."""
    rules = read_schema(schema)
    paper, user = (
        tidy(part, rules, rules) for part in (read_yaml(base, "config/config.yaml"), user)
    )
    config = merge(paper, user)
    check(config, rules)
    return _Resolver(config, user).settings()


class _Resolver:
    def __init__(self, config: Entry, user: Mapping[str, Any]) -> None:
        self.config, self.user = config, user
        self.extensions = config.get("extensions") or {}
        self.tuning = config.get("tuning") or {}
        self.problems: list[str] = []

    @contextmanager
    def key(self, name: str) -> Iterator[None]:
        """Collect what goes wrong inside under the name of a config key."""
        try:
            yield
        except (ValueError, OSError) as error:
            self.problems.append(f"{name}: {error}")

    def settings(self) -> Settings:
        try:
            plugins = load_plugins(read_plugins(self.config.get("plugins") or ()))
        except (ValueError, OSError) as error:
            raise ConfigError([f"plugins: {error}"]) from error
        for family, by_method in self.tuning.items():
            with self.key(f"tuning.{family}"):
                for method in by_method:
                    tuned(method, self.tuning, family_class(family)).design(family_class(family))
        scenarios = self.entries("scenarios", "scenario_defaults")
        cases = self.entries("case_studies", "case_defaults")
        names = self.chosen([*scenarios, *cases])
        table1 = dict(self.config.get("table1") or {}) if "table1" in names else {}
        for name, entry in table1.items():
            with self.key(f"table1.{name}"):
                table1[name], model = single_model(entry)
                if len(model.nodes) != 4 or isinstance(model, OnTree):
                    raise ValueError("needs a variogram or psi on 4 nodes")
                if "variogram" in entry:  # the table numbers the nodes
                    table1[name] = structs.replace(table1[name], nodes=None)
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
        parts["robustness"] = {}
        for part, entry in (self.config.get("robustness") or {}).items():
            name = f"robustness_{part}"
            if name not in scenarios:
                about = {"key": f"robustness.{part}", "name": name, "title": name, "stream": name}
                entry = self.config["scenario_defaults"] | about | {"figures": {}} | entry
                parts["robustness"][name] = grid = self.scenario(entry)
                if axes := grid.get("axes"):
                    self.problems.append(
                        f"robustness.{part}: {listing(axes)} cannot be a list, since each model "
                        "gets one verdict on a claim"
                    )
        taken = ["figure1"]
        for entry in (*parts["scenarios"].values(), *parts["case_studies"].values()):
            figures = entry["figures"]
            drawn = [*figures, *entry.get("paper_figures", ()), *entry.get("curves", ())]
            for name in drawn if "replications" in entry else figures.values():
                if name in taken:
                    self.problems.append(f"{entry['key']}.figures: the name {name} is taken")
                taken.append(name)
        taken = ["table1", "table2", "table3"]
        for entry in parts["scenarios"].values():
            for name in entry["tables"]:
                if name in taken:
                    self.problems.append(f"{entry['key']}.tables: the name {name} is taken")
                taken.append(name)
        with self.key("results"):
            _check_no_braces(self.config["results"])
        if self.problems:
            raise ConfigError(self.problems)
        results = self.config["results"].rstrip("/") or "."
        parts |= {"results": results, "table1": table1, "plugins": plugins}
        return convert(self.config | parts, Settings)

    def entries(self, section: str, defaults: str) -> dict[str, Entry]:
        """Merge each entry over the one that it extends, and over the defaults."""
        found: dict[str, Entry] = {}
        for prefix, holder in (("", self.config), ("extensions.", self.extensions)):
            for name, entry in (holder.get(section) or {}).items():
                if entry is not None:
                    key = f"{prefix}{section}.{name}"
                    if name in _RESERVED or name in found:
                        self.problems.append(f"{key}: that name is taken; choose another")
                    found[name] = entry | {"key": key, "name": name, "extension": bool(prefix)}

        def resolve(name: str, seen: tuple[str, ...]) -> Entry:
            entry = found[name]
            base = self.config[defaults] | {"stream": name}
            if "extends" in entry:
                check_choice("entry to extend", entry["extends"], found)
                if entry["extends"] in seen:
                    raise ValueError("the entries extend each other in a circle")
                base = resolve(entry["extends"], (*seen, name))
            not_inherited = {"title": name, "figures": {}, "paper_figures": {}, "tables": {}}
            return merge(base | not_inherited, entry, (section, name))

        resolved = {}
        for name, entry in found.items():
            gone = entry["extension"] and "extends" in entry and entry["extends"] not in found
            if gone and name not in ((self.user.get("extensions") or {}).get(section) or {}):
                continue  # the paper's part was removed, and its extensions go with it
            with self.key(f"{entry['key']}.extends"):
                resolved[name] = resolve(name, ())
        return resolved

    def chosen(self, entries: list[str]) -> list[str]:
        known, run = [*entries, "table1", "coverage", "selection", "theory"], self.config["run"]
        if run == "all":
            return known
        if run == "own":
            holders = (self.user, self.user.get("extensions") or {})
            sections = [h.get(s) or {} for h in holders for s in ("scenarios", "case_studies")]
            run = [
                name
                for name in known
                if (name in entries and name not in SHIPPED)
                or any(name in part for part in (*holders, *sections))
            ]
            if not run:
                self.problems.append("run: own, but your config has no scenario or case study")
        self.problems += [f"run: {unknown('name', n, known)}" for n in run if n not in known]
        return run

    def family_tuning(self, key: str, families: list[str]) -> Entry:
        """Keep the tuning that these families use, so that any other reruns nothing."""
        with self.key(key):
            for family in set(families) - {"auto"}:
                family_class(family)
        return {f: t for f, t in self.tuning.items() if f in families or "auto" in families}

    def check_dependence(self, entry: Entry) -> None:
        """Check the kinds by the library's list, so that a new kind needs no new schema."""
        with self.key(f"{entry['key']}.dependence"):
            for name in entry.get("dependence", ()):
                checked_option("dependence", name)

    def scenario(self, entry: Entry) -> Entry:
        entry = entry | {"seed": self.config["seed"], "lists_edges": entry["name"] not in SHIPPED}
        entry["tuning"] = self.family_tuning(f"{entry['key']}.families", entry["families"])
        self.check_dependence(entry)
        return resolved_grid(entry, lambda name: self.key(f"{entry['key']}.{name}"))

    def case(self, entry: Entry) -> Entry:
        key, data = entry["key"], {"format": "table"} | entry.get("data", {})
        with self.key(f"{key}.data"):
            for needed in _SOURCE_KEYS[data["format"]]:
                if needed not in data:
                    raise ValueError(f"format {data['format']} needs the key {needed}")
            own = {"seed"} if data["format"] == "synthetic" else set(_SOURCE_KEYS[data["format"]])
            stray = set(data) - own - {"format"}
            if data["format"] == "table":
                stray &= {"seed", *_SOURCE_KEYS["danube"]}
                files = list(map(str, expand(data["file"], [])))  # so a new match is a new setting
                if absent := [file for file in files if not Path(file).is_file()]:
                    raise ValueError(f"the file {listing(absent)} does not exist")
                _check_no_braces(*files)
                data["file"] = files[0] if len(files) == 1 else files
            if stray:
                raise ValueError(
                    f"{', '.join(sorted(stray))} does not apply to format {data['format']}"
                )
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
        named = entry.get("lambda_tree") or {}
        if named.get("edges") and not named.get("source"):
            self.problems.append(f"{key}.lambda_tree: edges need a source that says whose they are")
        trees: list[str] = []
        for dependence in entry.get("dependence", ["max-stable"]):
            papers = ["fixed"] if entry["tree"] else entry["weights"]
            trees += papers if dependence == "max-stable" else [dependence]
        if any("tree" not in use.asks for use in entry["plugin_estimators"]):
            trees.append(NONE)
        with self.key(f"{key}.figures"):
            for tree in entry["figures"]:
                check_choice("tree", tree, [*TREE_WEIGHTS, "fixed", "student", "auto", *trees])
        return entry | {
            "data": data,
            "tuning": self.family_tuning(f"{key}.family", [entry["family"]]),
            "figures": {t: entry["figures"].get(t, f"{entry['name']}_scatter_{t}") for t in trees},
        }

    def coverage(self) -> Entry | None:
        entry = self.extensions.get("coverage")
        if not entry:
            return None
        with self.key("extensions.coverage"):
            _check_ours(entry["estimators"])
            if entry["k"] >= entry["n"]:
                raise ValueError(f"k = {entry['k']} must be below n = {entry['n']}")
            spec, model = single_model(entry["model"])
            entry = entry | {"model": spec}
            if not isinstance(model, TreeModel):
                raise ValueError("the model must be a max-stable tree")
            model.positions(entry["nodes"])
        return entry | {"stream": "coverage", "seed": self.config["seed"]}

    def selection(self) -> Entry | None:
        entry = self.extensions.get("selection")
        with self.key("extensions.selection.laws"):
            for law in entry["laws"] if entry else ():
                edge_law(law)
        return entry | {"seed": self.config["seed"]} if entry else None

    def theory(self) -> Entry | None:
        entry = self.extensions.get("theory")
        return entry | {"seed": self.config["seed"]} if entry else None


def _check_ours(estimators: list[str]) -> None:
    for name in estimators:
        if name in PARTS["estimator"] and name not in EDGE_ESTIMATORS:
            raise ValueError(
                f"{name} is a plugin's estimator; study its coverage in a scenario, with a measure "
                "that asks for result"
            )
        check_choice("estimator", name, EDGE_ESTIMATORS)


def _check_no_braces(*paths: str) -> None:
    for path in paths:
        if "{" in path or "}" in path:
            raise ValueError(
                f"Snakemake reads the braces in {path} as a wildcard; rename it, or give a "
                "relative path that leaves them out"
            )
