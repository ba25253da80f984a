"""The names, colours and dashes that tell the methods of a simulation apart in a figure."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import pandas as pd

from tailtree.estimation.methods import TREE_WEIGHTS, TreeStyle, tree_style
from tailtree.plots import style

# The event behind an AE, the error of an exceedance probability: its nodes, its quantile level,
# and whether "any" or "all" of the nodes must exceed it.
Target = tuple[Sequence[Any], float, str]

_NONE = "none"  # In the column estimator, this marks a row about a tree alone.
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
    """The labels of a simulation's figure. A label from the config replaces the default."""

    def __init__(
        self, labels: Mapping[str, str] | None = None, targets: Mapping[str, Target] | None = None
    ) -> None:
        """Store the user's `labels` by name, and the event of each probability-error measure."""
        self.targets = targets or {}  # The keys are the names of the AE measures.
        self._labels = {name: style.text(label) for name, label in (labels or {}).items()}

    def method(self, name: str) -> str:
        """Return the label of an estimator or a tree: the user's, or else the default."""
        return self._labels.get(name) or style.label_of(name)

    def series(self, estimator: str, weights: str) -> str:
        """Return the legend label of an estimator on the tree `weights`, such as "Moments, λ tree".

        Either part may be "none", and is then omitted. The tree is also omitted for the Student
        model, and for "auto" with a built-in tree.
        """
        if estimator == _NONE and weights != _NONE:
            return self.method(weights)
        is_usual_auto = estimator == "auto" and weights in TREE_WEIGHTS
        if weights == _NONE or estimator == "student" or is_usual_auto:
            return self.method(estimator)
        return f"{self.method(estimator)}, {self.method(weights)}"

    def measure(self, name: str) -> str:
        """Return the axis label of a measure. Every error of an exceedance probability is "AE"."""
        if name in self.targets:
            return self._labels.get("ae", "AE")
        return self._labels.get(name) or _MEASURES.get(name) or style.text(name.replace("_", " "))

    def axis(self, name: str) -> str:
        """Return the axis label of a simulation setting: the user's, or else a readable default."""
        return self._labels.get(name) or _AXES.get(name, name.replace("_", " "))

    def tick(self, axis: str, value: Any) -> str:
        """Return the tick label for one `value` of the simulation setting called `axis`."""
        return self.method(value) if axis in ("estimator", "weights") else value_label(value)

    def heading(self, axis: str, value: Any) -> str:
        """Return the part of a panel's title that gives one setting's value, such as "n = 1000"."""
        if axis in _HEADINGS and axis not in self._labels:
            return _HEADINGS[axis].format(value_label(value))
        return f"{self.axis(axis)} = {value_label(value)}"

    def panel(self, cell: str, measure: str) -> str:
        """Return a panel's title: the text `cell`, which lists the panel's simulation settings.

        If the measure is the error of an exceedance probability, add its nodes J and quantile
        level.
        """
        if measure not in self.targets:
            return cell
        nodes, level, how = self.targets[measure]
        target = f"{'J' if how == 'any' else 'All of J'} = {{{', '.join(map(str, nodes))}}}"
        return ", ".join(filter(None, [cell, style.text(target), f"{level} quantiles"]))


def value_label(value: Any) -> str:
    """Format a setting's value for a figure: a float compactly, and anything else as text."""
    return f"{value:g}" if isinstance(value, float) else style.text(value)


class Series:
    """The lines or boxes of a figure, one for each estimator and tree.

    Each is identified by a key (estimator, tree), without whichever of the two is on the x axis.
    Colours and markers stand for the estimators, and dashes and fills for their trees. A tree that
    is shown without an estimator gets a separate colour.
    """

    def __init__(self, summary: pd.DataFrame, x: str, names: Names) -> None:
        """List the (estimator, tree) keys in a simulation's `summary`, and assign their styles.

        The column `x`, which is on the x axis, is left out of the keys.
        """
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
        """Return the colour, marker and linestyle for the `key` (estimator, tree)."""
        return self._looks[self._coloured(key)]

    def tree_style(self, key: tuple[str, ...]) -> TreeStyle:
        """Return the dash and fill that show the tree of the `key` (estimator, tree)."""
        return self._plugin_trees.get(self._tree(key)) or tree_style(self._tree(key))

    def label(self, key: tuple[str, ...], *, with_tree: bool = True) -> str:
        """Return the legend label for a `key`, which is (estimator, tree) or only one of the two.

        If not `with_tree`, the tree is omitted, unless there is no estimator to name.
        """
        if len(key) == 1:
            is_tree_alone = self.columns == ["estimator"] and key[0] == _NONE
            return "Tree alone" if is_tree_alone else self._names.method(key[0])
        estimator, weights = key
        return self._names.series(estimator, weights if with_tree or estimator == _NONE else _NONE)

    def _coloured(self, key: tuple[str, ...]) -> str:
        """Return the name that decides a line's colour: its estimator's, or if none its tree's."""
        return f"tree {key[-1]}" if key[0] == _NONE else key[0]

    def _tree(self, key: tuple[str, ...]) -> str:
        """Return the tree of a `key` (estimator, tree) that a dash or fill must show, or "none".

        No dash is needed if the key has only one part, or has no estimator: the colour then
        suffices.
        """
        return key[1] if len(key) == 2 and key[0] != _NONE else _NONE
