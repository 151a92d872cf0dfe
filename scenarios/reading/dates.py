"""Dates in their many spellings, as day numbers (`datetime.date.toordinal`)."""

import re
from datetime import date
from functools import lru_cache

from scenarios.reading.words import MONTHS, WEEKDAY, plain, time_unit

ORDERS = ("dmy", "mdy", "ymd")
NO_DATE = 0
# A two-digit year from this one on is in the 1900s.
_PIVOT = 45
_EXCEL_EPOCH = date(1899, 12, 30).toordinal()
UNIX_EPOCH = date(1970, 1, 1).toordinal()

# A sale belongs to the day that its own clock showed, so times and zones are dropped.
_CLOCK = re.compile(
    r"(?:T|,? +(?:at )?)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]\.?m\.?)?"
    r"\s*(?:z|utc|gmt|[a-z]{1,3}[sde]t)?\s*(?:[-+]\d\d?:?\d?\d?)?|T\d{6}z?",
    re.IGNORECASE,
)
_RANGE = re.compile(r" (?:-|to|bis) | ?(?:–|—|\.\.) ?")
_CAPTION = re.compile(r"^(w ?[ebc]|(week|wk) (end|beg|comm|start|of)\w*) ")  # As "Week ending".
_ENDING = re.compile(r"(w ?e|(week|wk) ?end(ing|ed)?)\b")
_FILLER = {"st", "nd", "rd", "th", "of", "de", "er", "年", "月", "日"}
_COUNTED = ("period", "month", "week", "day")
_NUMBERED = re.compile(r"([^\W\d_]*)\.?[ _]?(\d{1,9})")


def readings(text: str) -> tuple[int, ...]:
    """The day that `text` names in each of `ORDERS`, or `NO_DATE`. A month is its first day."""
    if len(text) >= 60:
        return (NO_DATE,) * len(ORDERS)
    days = _readings(_CLOCK.sub("", text))
    if not any(days) and len(ends := _RANGE.split(text)) == 2 and is_date(ends[1]):
        return readings(ends[0])  # A range of dates is its first day.
    return days


def says_week_ending(text: str) -> bool:
    return bool(_ENDING.match(plain(text.lower())))


def is_time_of_day(text: str) -> bool:
    return bool(_CLOCK.fullmatch(f" {text}"))


def is_year_and_week(text: str) -> bool:
    return bool(re.fullmatch(r"(19|20)\d\d\W?\d\d", text))


def as_iso_week(text: str) -> str:
    """2023-W51 for 202351, 2023.51 or 51.2023, and otherwise nothing."""
    if is_year_and_week(text):
        return f"{text[:4]}-W{text[-2:]}"
    return f"{text[-4:]}-W{text[:-5]}" if re.fullmatch(r"\d\d?\W(19|20)\d\d", text) else ""


def is_date(text: str) -> bool:
    return any(readings(text))


def period_number(text: str) -> int:
    """The number in a label such as 7, W7, Period 7 or July, or else -1."""
    if text.isdecimal() and len(text) < 10:
        return int(text)
    if not (match := _NUMBERED.fullmatch(text)):
        return MONTHS.get(plain(text), -1)
    word = match[1].lower()
    is_period = word in ("p", "w", "m", "d") or time_unit(word) in _COUNTED
    return int(match[2]) if is_period else -1


def may_lack_year(text: str) -> bool:
    """Whether `text` is like Jan-05, which is read as January 2005 but could be the 5th."""
    return bool(re.fullmatch(r"[^\W\d]+\W+\d\d|\d\d\W+[^\W\d]+", text))


def length(text: str) -> int:
    """Roughly how many days the date `text` covers: a day, a week, a month, a quarter or a year."""
    if _CLOCK.search(text):
        return 1
    match sorted(_tokens(text), key=str.isdecimal):
        case [digits]:
            return {4: 365, 6: 30}.get(len(digits), 1)
        case ["q", _, _]:
            return 91
        case ["w" | "wk" | "week" | "kw", _, _]:
            return 7
        case [_, _] | ["m", _, _]:
            return 30
    return 1


@lru_cache(maxsize=2**14)
def _readings(text: str) -> tuple[int, ...]:
    tokens = _tokens(text)
    return tuple(_day(tokens, order) for order in ORDERS)


def _tokens(text: str) -> list[str]:
    tokens = [
        token
        for token in re.findall(r"\d+|[^\W\d]+", _CAPTION.sub("", plain(text.lower())))
        if token not in _FILLER and not WEEKDAY.fullmatch(token)
    ]
    if re.fullmatch(r"\d{5}[.,]\d+(e0)?", text):  # A spreadsheet's day number, with a time.
        return tokens[:1]
    return tokens


def _day(tokens: list[str], order: str) -> int:
    numbers = [token for token in tokens if token.isdecimal()]
    names = [token for token in tokens if not token.isdecimal()]
    year_first = bool(numbers) and len(numbers[0]) == 4
    try:
        match names, numbers if year_first else numbers[::-1]:
            case [], [digits]:
                return _coded(digits)
            case [] | ["m"], [year, month] if len(year) == 4:
                return _date(year, month)
            case [], [_, _, _]:
                order = "ymd" if year_first else order
                return _date(*(numbers[order.index(part)] for part in "ymd"))
            case ["q"], [year, quarter] if len(year) == 4:
                return _date(year, 3 * int(quarter) - 2)
            case ["q"], [_, _] if sorted(map(len, numbers)) == [1, 2]:
                quarter, year = sorted(numbers, key=len)
                return _date(year, 3 * int(quarter) - 2)
            case ["w" | "wk" | "week" | "kw"], [year, week] if len(year) == 4:
                return date.fromisocalendar(_year(year), int(week), 1).toordinal()
            case [name], [year] if name in MONTHS:
                return _date(year, MONTHS[name])
            case [name], [year, day] if name in MONTHS:
                return _date(year, MONTHS[name], day)
    except (ValueError, OverflowError):
        pass
    return NO_DATE


def _coded(digits: str) -> int:
    """A date written as one number: a year, a spreadsheet's day, yyyymm[dd] or Unix time."""
    if len(digits) in (4, 6, 8):
        return _date(digits[:4], digits[4:6] or 1, digits[6:] or 1)
    if len(digits) == 5 and int(digits) < 70_000:
        return _EXCEL_EPOCH + int(digits)
    if len(digits) in (10, 13) and digits.startswith("1"):
        return UNIX_EPOCH + int(digits[:10]) // 86_400
    return NO_DATE


def _date(year: str, month: str | int, day: str | int = 1) -> int:
    return date(_year(year), int(month), int(day)).toordinal()


def _year(digits: str) -> int:
    year = int(digits)
    if len(digits) == 2:
        year += 1900 if year >= _PIVOT else 2000
    if not 1800 <= year < 2200:
        raise ValueError(year)
    return year
