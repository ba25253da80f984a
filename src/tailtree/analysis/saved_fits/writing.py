"""Writing a fit as versioned JSON, whose fields docs/reference/saved-fits.md describes."""

import json
import math
from typing import Any

import numpy as np
from msgspec import structs

from tailtree import __version__
from tailtree.analysis.saved_fits.fields import DAMAGE, damage, read_fields
from tailtree.io.files import MOST_BYTES
from tailtree.models.on_tree import OnTree

FORMAT, VERSION = "tailtree-fit", 4


def json_text(fields: dict[str, Any]) -> str:
    """Return a fit's fields as versioned JSON text, with one field on each line.

    Raise ValueError if the file would be invalid or too large to load again.
    """
    head = {"format": FORMAT, "format_version": VERSION, "tailtree_version": __version__}
    record = plain(head | fields)
    try:
        read_fields(record)
    except DAMAGE as error:
        raise ValueError(
            f"this fit would not open again, so it is not saved: {damage(error)}"
        ) from None
    lines = [
        f" {json.dumps(key)}: {json.dumps(value, ensure_ascii=False, allow_nan=False)}"
        for key, value in record.items()
    ]
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    if len(text) > MOST_BYTES:
        raise ValueError(
            f"this fit would take over {MOST_BYTES // 2**20} MiB and not open again, so it is not "
            "saved; use fewer variables or resamples"
        )
    return text


def edge_records(model: OnTree) -> list[dict[str, Any]]:
    """Return a model's edges as plain dicts for JSON, with their ends, family and parameters."""
    return [structs.asdict(edge) for edge in model.edge_records()]


def plain(value: Any) -> Any:
    """Convert a nested value to the types of strict JSON. Infinity becomes text, and NaN None."""
    if isinstance(value, np.ndarray) and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and math.isnan(value):
        return None
    if isinstance(value, float) and math.isinf(value):
        return "Infinity" if value > 0 else "-Infinity"
    if value is None or isinstance(value, str | int | float):
        return value
    raise ValueError(f"cannot save the name {value!r}; name the columns with text or numbers")
