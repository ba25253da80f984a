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

_OURS = (*BUILT_IN_MEASURES, "ae", *TREE_MEASURES, "seconds")


class Views:
    """Checks each view against a resolved scenario. `values` has all that each column takes."""

    def __init__(self, entry: Entry, model: Any, values: dict[str, list[Any]]) -> None:
        self.entry, self.values = entry, values
        self.trees_alone = entry["estimators"] == [NO_ESTIMATOR]
        self.of_plugins = [use.label for use in entry["measures"]]
        self.available = ["seconds", *self.of_plugins]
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
        """Sort the figures into box plots against k and all others, which have an axis x."""
        resolved: Entry = {"figures": {}, "curves": {}, "paper_figures": {}}
        resolved["has_default_figures"] = not figures
        resolved["overview"] = self._measures(
            ["variogram_distance", "d_hat", "ae", *self.of_plugins, "wrong_edge_rate"]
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
        return {name: self._view(name, table) for name, table in tables.items()}

    def labels(self, labels: dict[str, str]) -> dict[str, str]:
        """A label may be for a name that this scenario lacks, since labels are inherited."""
        if repeated := [text for text, count in Counter(labels.values()).items() if count > 1]:
            raise ValueError(f"{listing(repeated)} stands for two names")
        return labels

    def _default_figures(self) -> Entry:
        name = self.entry["name"]
        if not self.trees_alone:
            return {
                f"{name}_fit": ["variogram_distance", "d_hat", *self.of_plugins],
                f"{name}_ae": ["ae"],
            }
        axes = ["n", *self.entry["axes"], "k", "k_lambda", "noise"]
        x = next((axis for axis in axes if len(self.values[axis]) > 1), "weights")
        measures = self._measures([*TREE_MEASURES, *self.of_plugins])
        return {f"{name}_trees": {"measures": measures, "x": x}} if measures else {}

    def _with_axis(self, name: str, figure: Entry) -> Entry:
        check_choice(f"x of {name}", figure["x"], [key for key, v in self.values.items() if v])
        if figure.get("kind") == "box" and figure.get("log"):
            raise ValueError(f"{name} has boxes, and log goes with lines")
        return self._view(name, figure)

    def _view(self, name: str, view: Entry) -> Entry:
        where = picked_values(view.get("where", {}), self.values, f"column under where of {name}")
        measures = self._measures(view["measures"])
        if not measures:
            raise ValueError(f"this scenario has none of the measures of {name}")
        return view | {"measures": measures, "where": where}

    def _measures(self, names: Sequence[str]) -> list[str]:
        """Keep the measures that the scenario can have.

        Only the run tells the keys of a measure's mapping, so with a plugin's measure an unknown
        name is kept, and checked when the figure or table is made.
        """
        kept = []
        for name in names:
            labels = [use.label for use in self.entry["measures"] if name in (use.name, use.label)]
            if labels:
                kept += labels
            elif name in self.available or (self.of_plugins and name not in _OURS):
                kept.append(name)
            else:
                check_choice("measure", name, _OURS)
        return kept
