"""The names, colours and dashes that tell the methods of a simulation apart in a figure."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import pandas as pd

from tailtree.estimation.methods import TREE_WEIGHTS, TreeStyle, tree_style
from tailtree.plots import style

Target = tuple[Sequence[Any], float, str]  # the nodes of an AE, its level, and "any" or "all"

_NONE = "none"  # in the column estimator, it marks a row about a tree alone
_MEASURES = {
    "variogram_distance": r"$\|\hat\Gamma_M-\Gamma\|_F\,/\,\|\Gamma\|_F$",
    "variogram_bias": "Relative bias of Γ",
    "d_hat": r"Normalised $\hat D$",
    "wrong_edge_rate": "Share of wrong edges",
    "wrong_tree": "Share of wrong trees",
    "seconds": "Seconds",
}
_HEADINGS = {"noise": "noise {}", "k_lambda": "$k_λ$ = {}", "family": "{}"}
_AXES = {"k_lambda": "$k_λ$", "weights": "tree"}
_PLUGIN_TREES = (
    TreeStyle(
        dash=(0, (6, 1.5, 1, 1.5, 1, 1.5)), marker_fill="right", box_tint=0, box_hatch="xxxxxx"
    ),
    TreeStyle(dash=(0, (8, 2)), marker_fill="bottom", box_tint=0, box_hatch="......"),
    TreeStyle(dash=(0, (2, 3)), marker_fill="top", box_tint=0, box_hatch="------"),
)


class Names:
    """Words for a figure. A label from the config replaces the usual one."""

    def __init__(
        self, labels: Mapping[str, str] | None = None, targets: Mapping[str, Target] | None = None
    ) -> None:
        self.targets = targets or {}  # by the name of each AE
        self._labels = {name: style.text(label) for name, label in (labels or {}).items()}

    def method(self, name: str) -> str:
        return self._labels.get(name) or style.label_of(name)

    def series(self, estimator: str, weights: str) -> str:
        if estimator == _NONE and weights != _NONE:
            return self.method(weights)
        is_usual_auto = estimator == "auto" and weights in TREE_WEIGHTS
        if weights == _NONE or estimator == "student" or is_usual_auto:
            return self.method(estimator)
        return f"{self.method(estimator)}, {self.method(weights)}"

    def measure(self, name: str) -> str:
        if name in self.targets:
            return self._labels.get("ae", "AE")
        return self._labels.get(name) or _MEASURES.get(name) or style.text(name.replace("_", " "))

    def axis(self, name: str) -> str:
        return self._labels.get(name) or _AXES.get(name, name.replace("_", " "))

    def tick(self, axis: str, value: Any) -> str:
        return self.method(value) if axis in ("estimator", "weights") else value_label(value)

    def heading(self, axis: str, value: Any) -> str:
        if axis in _HEADINGS and axis not in self._labels:
            return _HEADINGS[axis].format(value_label(value))
        return f"{self.axis(axis)} = {value_label(value)}"

    def panel(self, cell: str, measure: str) -> str:
        """Name a cell of the grid, and for an AE its target."""
        if measure not in self.targets:
            return cell
        nodes, level, how = self.targets[measure]
        target = f"{'J' if how == 'any' else 'All of J'} = {{{', '.join(map(str, nodes))}}}"
        return ", ".join(filter(None, [cell, style.text(target), f"{level} quantiles"]))


def value_label(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else style.text(value)


class Series:
    """The lines or boxes of a figure: one for each estimator and tree, unless that is the x axis.

    Colours and markers stand for the estimators, and dashes and fillings for their trees. A tree
    that is shown without an estimator gets a colour of its own.
    """

    def __init__(self, summary: pd.DataFrame, x: str, names: Names) -> None:
        self.columns = [column for column in ("estimator", "weights") if column != x]
        self.keys = list(summary[self.columns].drop_duplicates().itertuples(index=False, name=None))
        self._names = names
        coloured = list(map(self._coloured, self.keys))
        shows_estimators = x != "estimator" and (summary["estimator"] != _NONE).any()
        self._looks = style.looks(coloured, keep_places=shows_estimators)
        known = (*TREE_WEIGHTS, "true-tree", _NONE)
        of_plugins = [name for name in summary["weights"].unique() if name not in known]
        self._plugin_trees = dict(zip(of_plugins, cycle(_PLUGIN_TREES)))
        self.has_several_trees = len({self._tree(key) for key in self.keys} - {_NONE}) > 1

    def look(self, key: tuple[str, ...]) -> dict[str, Any]:
        return self._looks[self._coloured(key)]

    def tree_style(self, key: tuple[str, ...]) -> TreeStyle:
        return self._plugin_trees.get(self._tree(key)) or tree_style(self._tree(key))

    def label(self, key: tuple[str, ...], *, with_tree: bool = True) -> str:
        if len(key) == 1:
            is_tree_alone = self.columns == ["estimator"] and key[0] == _NONE
            return "Tree alone" if is_tree_alone else self._names.method(key[0])
        estimator, weights = key
        return self._names.series(estimator, weights if with_tree or estimator == _NONE else _NONE)

    def _coloured(self, key: tuple[str, ...]) -> str:
        return f"tree {key[-1]}" if key[0] == _NONE else key[0]

    def _tree(self, key: tuple[str, ...]) -> str:
        """Return the tree that the dash or the filling has to show."""
        return key[1] if len(key) == 2 and key[0] != _NONE else _NONE
