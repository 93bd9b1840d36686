"""The column of an order file that says when its orders were placed, and the period that it covers."""

import re
from collections import Counter
from collections.abc import Iterable
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from cartonist.formats.fields.vocabulary import ranks_of, words_of
from cartonist.problem.errors import InputError, shown

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MOST_UNREAD_SHARE = 0.05
"""Of the filled cells. A few may be totals or typing errors, but more mean that the column holds something else."""
LONGEST_BREAK_DAYS = 62
"""A longer time with no order, if it is also a quarter of the whole period, more likely comes from a wrong date."""
_RANKS = ranks_of("date")
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)|(\d\d)(\d\d))(?!\d)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?!\d)")
_DAY_AND_NAME = re.compile(r"(?P<day>\d\d?)[-. ]+(?P<month>[a-z]{3})[a-z]*[-., ]+(?P<year>\d{4}|\d\d)(?![\d:])")
_NAME_AND_DAY = re.compile(r"(?P<month>[a-z]{3})[a-z]*[-. ]+(?P<day>\d\d?)[-, ]+(?P<year>\d{4}|\d\d)(?![\d:])")


class Period(NamedTuple):
    first: date
    last: date

    @property
    def days(self) -> int:
        return (self.last - self.first).days + 1


def date_header(headers: Iterable[str], named: str | None) -> str | None:
    """The header that the user `named`, or else the likeliest one of an order's date."""
    if named:
        return next((header for header in headers if words_of(header) == words_of(named)), None)
    ranked = [(rank, header) for header in headers if (rank := _RANKS.get(_spelling(header))) is not None]
    return min(ranked, key=lambda pair: pair[0])[1] if ranked else None


def _spelling(header: str) -> str:
    """Without a note in brackets, such as a time zone."""
    return "".join(words_of(re.sub(r"\(.*\)", "", header)))


def period_of(cells: Counter[str]) -> Period:
    """From how often each text stands in the column. Raises `InputError` with the cause if the period is not plain."""
    filled = Counter({text.lower(): count for text, count in cells.items() if text})
    if not filled:
        raise InputError("it is empty")
    readings = {}
    for is_day_first in (True, False):
        days = {text: _day_of(text, is_day_first) for text in filled}
        unread = [text for text, day in days.items() if day is None]
        readings[is_day_first] = sum(filled[text] for text in unread), unread, sorted(set(filter(None, days.values())))
    (unread_count, unread, found), (other_count, _, other) = sorted(readings.values(), key=lambda reading: reading[0])
    if unread_count > MOST_UNREAD_SHARE * filled.total():
        raise InputError(f"{shown(unread[0])} cannot be read as a date")
    if unread_count == other_count and (found[0], found[-1]) != (other[0], other[-1]):
        raise InputError("its dates could have the day first or the month first")
    period = Period(found[0], found[-1])
    for earlier, later in pairwise(found):
        if (later - earlier).days > max(LONGEST_BREAK_DAYS, period.days / 4):
            raise InputError(f"it has no date between {earlier} and {later}, so some of its dates may be wrong")
    return period


def _day_of(text: str, is_day_first: bool) -> date | None:
    if found := _YEAR_FIRST.match(text):
        year, month, day = (int(part) for part in found.groups() if part)
    elif found := _YEAR_LAST.match(text):
        first, second, year = int(found[1]), int(found[3]), int(found[4])
        has_dots = found[2] == "."  # no country that writes dots puts the month first
        day, month = (first, second) if is_day_first or has_dots else (second, first)
    elif (found := _DAY_AND_NAME.search(text) or _NAME_AND_DAY.search(text)) and found["month"] in MONTHS:
        year, month, day = int(found["year"]), MONTHS.index(found["month"]) + 1, int(found["day"])
    else:
        return None
    try:
        return date(year if year >= 100 else 2000 + year, month, day)
    except ValueError:
        return None
