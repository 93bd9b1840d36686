"""The column of an order file that says when its orders were placed, and the period that it covers."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

from cartonist.formats.fields.vocabulary import ranks_of, words_of
from cartonist.problem.errors import InputError, shown

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
SEQUENCES = ("dmy", "mdy", "ymd")
MOST_UNDATED_SHARE = 0.03
"""Of the orders. The period leaves them out, so more could make a year seem busier than it is."""
LONGEST_BREAK_DAYS = 62
"""A longer time with no order more likely comes from a wrong or misread date."""
LONGEST_YEARS = 20
"""Days that are misread as two-digit years would span 27 years or more."""
STRAY_SHARE, STRAY_DAYS, STRAY_SPACINGS = 0.01, 5, 10
"""Up to this share of the orders at either end are strays if a gap parts them from the rest. It is longer than a long
weekend, and than this many times the usual time between two orders, which chance seldom gives."""
SERIAL_DAYS, SERIAL_ZERO = range(36_526, 73_051), date(1899, 12, 30)
"""A spreadsheet's numbers for the days of this century, and the day that it counts from."""
_RANKS = ranks_of("date")
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)|(\d\d)(\d\d))(?!\d)")
_NUMBERS = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)(?!\d)")
_DAY_AND_NAME = re.compile(r"(?P<day>\d\d?)[-. ]+(?P<month>[a-z]{3})[a-z]*[-., ]+(?P<year>\d{4}|\d\d)(?![\d:])")
_NAME_AND_DAY = re.compile(r"(?P<month>[a-z]{3})[a-z]*[-. ]+(?P<day>\d\d?)[-, ]+(?P<year>\d{4}|\d\d)(?![\d:])")


class Period(NamedTuple):
    first: date
    last: date
    strays: int = 0
    """Orders that are dated far from all others, and lie outside it."""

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
    """From the number of orders with each text. Raises `InputError` with the cause if the period is not plain."""
    if cells[""] > MOST_UNDATED_SHARE * cells.total():
        raise InputError(f"{cells['']:,} of {cells.total():,} orders have no date")
    periods, faults = set(), []
    for sequence in SEQUENCES:
        days = {text: _day_of(text.lower(), sequence) for text in cells if text}
        unread = [text for text, day in days.items() if day is None]
        if sum(cells[text] for text in (*unread, "")) > MOST_UNDATED_SHARE * cells.total():
            faults.append(f"{shown(unread[0])} cannot be read as a date")
            continue
        try:
            dated = sorted(day for text, day in days.items() if day for _ in range(cells[text]))
            periods.add((len(unread), _period_around(dated)))
        except InputError as error:
            faults.insert(0, str(error))
    if not periods:
        raise InputError(faults[0])
    (fewest_unread, period), *others = sorted(periods)
    if any(unread_count == fewest_unread for unread_count, _ in others):
        raise InputError("its dates could have the day, the month or the year first")
    return period


def _period_around(days: Sequence[date]) -> Period:
    """`days` has each order's, sorted."""
    most_strays = math.ceil(STRAY_SHARE * len(days)) if len(days) > STRAY_SPACINGS else 0
    spacing = (days[-1 - most_strays] - days[most_strays]).days / len(days)
    gaps = [(later - earlier).days for earlier, later in pairwise(days)]
    wide = [place for place, gap in enumerate(gaps, 1) if gap > max(STRAY_DAYS, STRAY_SPACINGS * spacing)]
    start = max((place for place in wide if place <= most_strays), default=0)
    end = min((place for place in wide if place >= len(days) - most_strays), default=len(days))
    for earlier, later in pairwise(days[start:end]):
        if (later - earlier).days > LONGEST_BREAK_DAYS:
            raise InputError(f"it has no date between {earlier} and {later}, so some of its dates may be wrong")
    if days[end - 1].year - days[start].year > LONGEST_YEARS:
        raise InputError(f"its dates would span more than {LONGEST_YEARS} years")
    return Period(days[start], days[end - 1], strays=len(days) - (end - start))


def _day_of(text: str, sequence: str) -> date | None:
    """`sequence` is one of `SEQUENCES`, and holds where the text itself leaves that open."""
    if found := _YEAR_FIRST.match(text):
        year, month, day = (int(part) for part in found.groups() if part)
    elif found := _NUMBERS.match(text):
        if (sequence == "ymd" and len(found[4]) > 2) or (sequence == "mdy" and found[2] == "."):
            sequence = "dmy"  # no day has four digits, and no country that writes dots puts the month first
        parts = dict(zip(sequence, map(int, found.group(1, 3, 4)), strict=True))
        year, month, day = parts["y"], parts["m"], parts["d"]
    elif (found := _DAY_AND_NAME.search(text) or _NAME_AND_DAY.search(text)) and found["month"] in MONTHS:
        year, month, day = int(found["year"]), MONTHS.index(found["month"]) + 1, int(found["day"])
    elif (found := re.fullmatch(r"(\d{5})(?:[.,]\d*)?", text)) and int(found[1]) in SERIAL_DAYS:
        return SERIAL_ZERO + timedelta(int(found[1]))
    else:
        return None
    try:
        return date(year if year >= 100 else 2000 + year, month, day)
    except ValueError:
        return None
