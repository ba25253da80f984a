"""Spellings of a date that can mean only one thing, rewritten as ISO."""

import re
from datetime import date, timedelta

from tailtree.data.time.calendar import COMPACT_DATE

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_YEAR, _DAY = r"(?P<year>(?:1[5-9]|2[0-4])\d\d)", r"(?P<day>0[1-9]|[12]\d|3[01])"
_MONTH, _NAME = r"(?P<month>0[1-9]|1[0-2])", rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*\.?"
_CLOCK = r"(?P<hour>[01]\d|2[0-4])(?:[:.h]?(?P<minute>[0-5]\d))?(?::?(?P<second>[0-5]\d))?Z?"
_FORMS = [
    re.compile(form, re.I)
    for form in (
        rf"{_YEAR}{_MONTH}{_DAY}(?:[T /_:.-]?{_CLOCK})?",  # 20110301/1200
        rf"{_YEAR}[-/.:_]{_MONTH}[-/.:_]{_DAY}(?:[/_:.-]|[T ](?!\d\d?:)){_CLOCK}",  # 2011-03-01T12
        rf"{_YEAR}[:_]{_MONTH}[:_]{_DAY}(?:[T ]{_CLOCK})?",  # 2011:03:01
        rf"{_YEAR}[-/ ]?{_NAME}(?:[-/ ]?{_DAY}(?:[T :]{_CLOCK})?)?",  # 2011-Mar-01
        rf"{_DAY}/?{_NAME}/?{_YEAR}(?:[T :]{_CLOCK})?",  # 01MAR2011
        rf"{_NAME}[-/ ]{_YEAR}",  # Mar 2011
        rf"{_YEAR}[/M_:]{_MONTH}",  # 2011M03
        rf"(?P<month>0?[1-9]|1[0-2])[-/]{_YEAR}",  # 03/2011
        rf"{_YEAR}[- ]?Q(?P<quarter>[1-4])",
        rf"{_YEAR}-?W(?P<week>0[1-9]|[1-4]\d|5[0-3])",
        rf"{_YEAR}-?(?P<ordinal>[0-2]\d\d|3[0-6]\d)",  # 2011-060
    )
]
_PACKED = re.compile(rf"{COMPACT_DATE}([T .]?([01]\d|2[0-4])(:?[0-5]\d){{0,2}})?")


def looks_packed(cell: str) -> bool:
    """Return whether a cell could be a date without separators, such as 20010131.

    A single such cell may be a number, so callers test the whole column.
    """
    return _PACKED.fullmatch(cell.strip()) is not None


def as_iso(cell: str) -> str:
    """Rewrite an unambiguous date, such as 01MAR2011, 2011Q1 or 2011-060, in ISO form.

    A month, quarter or week becomes its first day. Any other cell is returned unchanged.
    """
    if len(cell) <= 5:
        return cell
    match = next(filter(None, (form.fullmatch(cell) for form in _FORMS)), None)
    if not match:
        return cell
    part = {key: text for key, text in match.groupdict().items() if text}
    year = int(part["year"])
    if "name" in part:
        month = _MONTHS.index(part["name"].lower()) + 1
    elif "quarter" in part:
        month = 3 * int(part["quarter"]) - 2
    else:
        month = int(part.get("month", 1))
    day = f"{year}-{month:02}-{part.get('day', '01')}"
    if "week" in part:
        day = str(date.fromisocalendar(year, 1, 1) + timedelta(weeks=int(part["week"]) - 1))
    if "ordinal" in part:
        day = str(date(year, 1, 1) + timedelta(int(part["ordinal"]) - 1))
    if "hour" not in part:
        return day
    return f"{day} {part['hour']}:{part.get('minute', '00')}:{part.get('second', '00')}"
