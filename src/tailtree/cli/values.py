"""How the text of each option becomes its value."""

import argparse
import csv
import re
from typing import Any

from tailtree._choices import LIMIT, PERIOD
from tailtree.estimation.methods import EDGE_ESTIMATORS, TREE_WEIGHTS


def name_list(text: str) -> list[str]:
    """Split comma-separated names. A name that contains a comma may be quoted, as in CSV."""
    return [name.strip() for name in next(csv.reader([text], skipinitialspace=True), [])]


def _months(text: str) -> list[int]:
    """Parse months such as "6,7,8" or "12-2", where a range may run over the new year."""
    months: list[int] = []
    for item in text.split(","):
        match = re.fullmatch(r"(1[0-2]|0?[1-9])(?:-(1[0-2]|0?[1-9]))?", item.strip())
        if not match:
            raise argparse.ArgumentTypeError(f"{text!r} is not like 6,7,8 or 12-2")
        first, last = int(match[1]), int(match[2] or match[1])
        months += [(first - 1 + i) % 12 + 1 for i in range((last - first) % 12 + 1)]
    return months


def span(text: str) -> tuple[int, int]:
    """Parse a range such as "1985-2020" into (first, last)."""
    match = re.fullmatch(r"(\d+)[-–,:](\d+)", text)
    if not match:
        raise argparse.ArgumentTypeError(f"{text!r} is not like 1985-2020")
    return int(match[1]), int(match[2])


def level(text: str) -> tuple[str | None, float | str]:
    """Parse NAME=LEVEL into (name, level), where the name is None if the text has no "=".

    The level is a float, or stays text if it is a return period such as "100y".
    """
    name, mark, value = text.rpartition("=")
    try:
        return name if mark else None, value if re.fullmatch(PERIOD, value) else float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like NAME=1200.5 or NAME=100y") from None


def weights(text: str) -> list[tuple[str, float]]:
    """Parse "A=1,B=2.5" into (name, weight) pairs. A name alone has the weight 1."""
    parts = [item.rpartition("=") for item in name_list(text)]
    try:
        return [(name, float(value)) if mark else (value, 1.0) for name, mark, value in parts]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like A,B or A=1,B=2.5") from None


def _lags(text: str) -> str | dict[str, float]:
    """Parse --lags: "auto", or delays by station such as "Mouth=5,Bridge=2"."""
    if text != "auto" and not all("=" in item for item in name_list(text)):
        raise argparse.ArgumentTypeError(f"{text!r} is neither auto nor like Mouth=5,Bridge=2")
    return text if text == "auto" else dict(weights(text))


class ByVariable(argparse.Action):
    """An option that takes one word for all variables, or NAME=WORD for some, as --tail does."""

    def __init__(self, *names: Any, words: tuple[str, ...], **about: Any) -> None:
        """Set up an argparse action that accepts one of `words`, or NAME=WORD for one variable."""
        super().__init__(*names, **about)
        self.words, self.metavar = words, f"[NAME=]{{{','.join(words)}}}"

    def __call__(self, parser: Any, namespace: Any, text: Any, option: Any = None) -> None:
        """Store one word for all variables, or add NAME=WORD pairs to those given earlier.

        An unknown word is an error, and so is a mixture of the two forms.
        """
        parts = [item.rpartition("=") for item in name_list(text)]
        so_far = getattr(namespace, self.dest)
        named = {name: word for name, mark, word in parts if mark}
        if text in self.words and not isinstance(so_far, dict):
            setattr(namespace, self.dest, text)
        elif (
            len(named) == len(parts) > 0
            and set(named.values()) <= set(self.words)
            and (isinstance(so_far, dict) or so_far == self.default)
        ):
            setattr(namespace, self.dest, (so_far if isinstance(so_far, dict) else {}) | named)
        else:
            raise argparse.ArgumentError(
                self,
                f"invalid choice: {text!r}; give {' or '.join(self.words)} for all variables, "
                f"or else NAME={self.words[-1]} for some",
            )


class _Limits(argparse.Action):
    """The option --censored, which gathers each NAME=LIMIT into a list of limits by variable."""

    def __call__(self, parser: Any, namespace: Any, text: Any, option: Any = None) -> None:
        """Add one censoring limit, such as "Mill=240", to that variable's list of limits."""
        name, mark, limit = text.rpartition("=")
        if not (mark and re.fullmatch(LIMIT, limit)):
            raise argparse.ArgumentError(self, f"{text!r} is not like NAME=240")
        limits = getattr(namespace, self.dest) or {}
        setattr(namespace, self.dest, limits | {name: [*limits.get(name, []), limit]})


def periods(text: str) -> list[float]:
    """Parse return periods in years, such as "10,100" or "10y,100y"."""
    try:
        return [float(item.strip().removesuffix("y")) for item in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like 10,100") from None


def whole(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 0 or more")
    return int(text)


# These are argparse's arguments for each analysis option that is not a `Choice`.
TEXTS: dict[str, dict[str, Any]] = {
    "months": {"type": _months, "metavar": "M,M,..."},
    "decluster": {"type": whole, "metavar": "DAYS"},
    "step": {},
    "censored": {"action": _Limits, "metavar": "NAME=LIMIT"},
    "years": {"type": span, "metavar": "FIRST-LAST"},
    "year_start": {"type": whole, "metavar": "MONTH"},
    "per_year": {"type": float, "metavar": "N"},
    "trend": {"metavar": "time|COLUMN|FILE"},
    "at": {"type": float, "metavar": "VALUE"},
    "lags": {"type": _lags, "metavar": "auto|NAME=DAYS,..."},
    "threshold": {"type": float, "metavar": "P"},
    "k": {"type": whole},
    "k_lambda": {"type": whole, "metavar": "K"},
    "family": {"metavar": "NAME"},
    "weights": {"choices": tuple(TREE_WEIGHTS)},
    "estimator": {"choices": tuple(EDGE_ESTIMATORS)},
    "tree": {"metavar": "EDGES"},
    "latent": {"type": name_list, "action": "extend", "default": [], "metavar": "J1,J2,..."},
    "bootstrap": {"type": whole, "nargs": "?", "const": 200, "metavar": "N"},
    "seed": {"type": whole},
}
