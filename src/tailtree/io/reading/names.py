"""What the name of a column suggests. A name alone never decides: the values must fit too."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

from tailtree._common import unknown

TIME = r"(.* )?(dates?|datum|datetime|timestamp|fecha|time|zeit|yyyy ?mm.*)( .*)?"
DATE = r"dates?|datum|datetime|timestamp|fecha|yyyy ?mm.*"
PARTS = {
    "year": r"((water|hydro) ?)?(year|yr)|wy|y+|jahr|annee|an+o|an|jaar|rok",
    "month": r"month|mnth|mth|mon|mo|mm?|monat|mois|mese?|maand",
    "day": r"day( of month)?|dy|dd?|da|tag|jour|dia|giorno|dag",
    "day of year": r"doy|yday|jday|day ?of ?year|julian( day)?",
    "hour": r"hour|hrs?|hh?|hh ?mm|stunde|heure|h?ora|uur",
    "minute": r"minute|min|mi|mn|mm",
}
STATION = (
    r"(station|stations|stn|sta|site|gauge|gage|pegel|messstelle|location|ticker|symbol|variable)"
    r" ?(id|no|nr|num|number|name|code)?|id|name"
)
QUANTITY = r"data ?type|param(eter)?( ?(code|cd|name))?|variable|element|quantity|units?"
NUMBERED = r"\w*id|.* (id|no|nr|number)"
PLACE = (
    r"(.* )?(lat|latitude|lon|long|longitude|elev|elevation|alt|altitude|easting|northing)( .*)?"
)
FLAG = (
    r"(.* )?(\w*flag|qual\w*|cd|code|status|state|valid\w*|approv\w*|gu?e?te|sym|symbol"
    r"|qc|qa|qn|grade|attributes|param\w*)( .*)?"
    r"|q .*|.* q"
)
COUNTER = r"x|1|id|index|row|no|nr|obs|"


def is_named(name: str, pattern: str) -> bool:
    """Return whether a column's name matches a pattern, ignoring case, accents and punctuation."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    return re.fullmatch(pattern, " ".join(re.findall(r"[^\W_]+", plain.lower()))) is not None


def with_names(options: Mapping[str, Any], names: Iterable[object]) -> dict[str, Any]:
    """Return the options with the variables that they name spelled as in the table's `names`.

    This concerns `tail`, `censored` and `lags`, which may map variables to values.
    """
    known = list(names)
    matched = dict(options)
    for key, value in options.items():
        if key in ("tail", "censored", "lags") and isinstance(value, dict):
            matched[key] = {match_name(name, known): entry for name, entry in value.items()}
    return matched


def match_name(typed: object, names: Iterable[object]) -> object:
    """Return the column name that the user meant by `typed`, or raise ValueError.

    The match ignores surrounding spaces, leading zeros, and how Unicode composes accents.
    """
    known = {unicodedata.normalize("NFC", str(name)): name for name in names}
    key = unicodedata.normalize("NFC", str(typed).strip())
    if key not in known and key.isdecimal():  # 07 may stand for station 7
        key = str(int(key))
    if key not in known:
        raise unknown("column", typed, known)
    return known[key]
