"""The kinds of model that a saved fit can hold. A new one adds itself to the list."""

from tailtree.models.on_tree import OnTree
from tailtree.models.student import StudentTree
from tailtree.models.tree import TreeModel

SAVED: dict[str, type[OnTree]] = {model.kind: model for model in (TreeModel, StudentTree)}
