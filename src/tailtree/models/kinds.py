"""The kinds of model that a saved fit can hold. A new one adds itself to the list."""

from tailtree.models.max_stable.tree import TreeModel
from tailtree.models.on_tree import OnTree
from tailtree.models.student.tree import StudentTree

SAVED: dict[str, type[OnTree]] = {model.kind: model for model in (TreeModel, StudentTree)}
