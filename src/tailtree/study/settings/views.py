"""Resolving what a scenario shows: its figures, its named tables, and their labels."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from tailtree._common import check_choice, listing
from tailtree.models.max_stable.husler_reiss import variogram_of
from tailtree.study.parts.measures import BUILT_IN_MEASURES
from tailtree.study.settings.model_entries import Entry
from tailtree.study.settings.scalars import picked_values
from tailtree.study.settings.scenarios import NO_ESTIMATOR, TREE_MEASURES

_BUILT_IN = (*BUILT_IN_MEASURES, "ae", *TREE_MEASURES, "seconds")


class Views:
    """Checks the figures, tables and labels in a scenario's config against what it computes."""

    def __init__(self, entry: Entry, model: Any, values: dict[str, list[Any]]) -> None:
        """Work out which measures a scenario computes, to check its figures and tables against.

        `entry` is the scenario's resolved config and `model` its true model. `values` has all
        values that each label column, such as n or estimator, takes.
        """
        self.entry, self.values = entry, values
        self.trees_alone = entry["estimators"] == [NO_ESTIMATOR]
        self.plugin_measures = [use.label for use in entry["measures"]]
        self.available = ["seconds", *self.plugin_measures]
        if entry["has_tree"]:
            self.available += TREE_MEASURES
        if entry["sets"]:
            self.available.append("ae")
        if not self.trees_alone:
            self.available.append("d_hat")
        fits_gamma = "husler-reiss" in entry["families"] or "latent" in entry.get("structure", ())
        if variogram_of(model) is not None and (fits_gamma or entry["own_estimators"]):
            self.available += ["variogram_distance", "variogram_bias"]

    def figures(self, figures: Entry, paper_figures: Entry) -> Entry:
        """Resolve a config's figures into the `Scenario` fields that describe them.

        A list of measures becomes box plots against k, under "figures". A mapping names its x axis
        and goes under "curves", as do box plots against k_lambda if the scenario has no k. Measures
        that the scenario lacks are dropped, and no figures at all give the default ones.
        """
        resolved: Entry = {"figures": {}, "curves": {}, "paper_figures": {}}
        resolved["has_default_figures"] = not figures
        resolved["overview"] = self._measures(
            ["variogram_distance", "d_hat", "ae", *self.plugin_measures, "wrong_edge_rate"]
        )
        figures = figures or self._default_figures()
        for name, figure in figures.items():
            if isinstance(figure, dict):
                resolved["curves"][name] = self._with_axis(name, figure)
            elif measures := self._measures(figure):
                if self.values["k"]:
                    resolved["figures"][name] = measures
                else:
                    resolved["curves"][name] = {
                        "measures": measures,
                        "x": "k_lambda",
                        "kind": "box",
                    }
        for name, asked in paper_figures.items():
            if name not in figures and not self.trees_alone and (measures := self._measures(asked)):
                resolved["paper_figures"][name] = measures
        return resolved

    def tables(self, tables: Entry) -> Entry:
        """Check a config's named tables, and resolve their measures and row filters."""
        return {name: self._view(name, table) for name, table in tables.items()}

    def labels(self, labels: dict[str, str]) -> dict[str, str]:
        """Return the config's display labels by name, or raise ValueError if two names share one.

        A label may be for a name that this scenario lacks, since labels are inherited.
        """
        if repeated := [text for text, count in Counter(labels.values()).items() if count > 1]:
            raise ValueError(f"{listing(repeated)} stands for two names")
        return labels

    def _default_figures(self) -> Entry:
        """Return the figures for a scenario whose config names none.

        They show the errors of the fits and of their probabilities. A study of trees alone shows
        the errors of the trees instead, against the first axis that has several values.
        """
        name = self.entry["name"]
        if not self.trees_alone:
            return {
                f"{name}_fit": ["variogram_distance", "d_hat", *self.plugin_measures],
                f"{name}_ae": ["ae"],
            }
        axes = ["n", *self.entry["axes"], "k", "k_lambda", "noise"]
        x = next((axis for axis in axes if len(self.values[axis]) > 1), "weights")
        measures = self._measures([*TREE_MEASURES, *self.plugin_measures])
        return {f"{name}_trees": {"measures": measures, "x": x}} if measures else {}

    def _with_axis(self, name: str, figure: Entry) -> Entry:
        """Check the config of a figure that names its x axis, and return it resolved."""
        check_choice(f"x of {name}", figure["x"], [key for key, v in self.values.items() if v])
        if figure.get("kind") == "box" and figure.get("log"):
            raise ValueError(f"{name} has boxes, and log goes with lines")
        return self._view(name, figure)

    def _view(self, name: str, view: Entry) -> Entry:
        """Return a figure's or table's config with its measures and row filter `where` resolved.

        Raise ValueError if the scenario computes none of its measures.
        """
        where = picked_values(view.get("where", {}), self.values, f"column under where of {name}")
        measures = self._measures(view["measures"])
        if not measures:
            raise ValueError(f"this scenario has none of the measures of {name}")
        return view | {"measures": measures, "where": where}

    def _measures(self, names: Sequence[str]) -> list[str]:
        """Return the labels of those named measures that the scenario computes.

        A built-in measure that does not apply is dropped, and an unknown name is an error. But a
        plugin's measure may return a mapping whose keys are known only after the run. So with such
        a measure an unknown name is kept, and is checked when the figure or table is made.
        """
        kept = []
        for name in names:
            labels = [use.label for use in self.entry["measures"] if name in (use.name, use.label)]
            if labels:
                kept += labels
            elif name in self.available or (self.plugin_measures and name not in _BUILT_IN):
                kept.append(name)
            else:
                check_choice("measure", name, _BUILT_IN)
        return kept
