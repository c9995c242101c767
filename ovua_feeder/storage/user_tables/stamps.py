"""Dates and times of day as people write them, one cell at a time."""

import re
import unicodedata
from datetime import date

from ovua_feeder.inputs.profiles import DAY_S

SECONDS = {
    name: seconds
    for seconds, names in (
        (DAY_S, "d day days"),
        (3600.0, "h hr hrs hour hours"),
        (60.0, "min mins minute minutes"),
        (1.0, "s sec secs second seconds"),
        (1e-3, "ms"),
    )
    for name in names.split()
}
"""The length of each unit of time."""

_MONTHS = "january february march april may june july august september october november december"
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday"
_WORDS = {"noon": "12:00", "midday": "12:00", "midnight": "0:00"}

_DURATION = re.compile(r"(?:(\d+) days?,? ?)\+?(\d+:.*)?")
_CLOCK_START = re.compile(r"(?<![\d:])\d+(?::\d\d|(?:\.\d\d)? ?[ap]\.?m\b|h)|noon|mid")
_COMPACT = re.compile(r"(\d{8})[t: ]?(\d\d)(\d\d)(\d\d)?(?!\d)(.*)")
_DOTTED = re.compile(r"(\S+[./-]\S+) (\d\d?)\.(\d\d)(?:\.(\d\d))?")
_CLOCK = re.compile(
    r"(?P<h>\d{1,6})(?:[:h.](?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:[.,]\d+)?))?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|h|hrs|uhr)?"
    r" ?(?P<zone>z|utc|me[s]?z|[a-z]{2,3}t)?"
    r" ?(?:(?P<sign>[+-])(?P<zone_h>0?\d|1[0-4])(?::?(?P<zone_m>00|30|45))?)?"
)
_SUMMER = re.compile(r"[a-z]{1,2}dt|bst|[cew]est|mesz")


def plain(text: str) -> str:
    """Return text in lower case, with ordinary digits and single spaces."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-")
    return " ".join(text.lower().removeprefix("'").split())


def split_stamp(text: str) -> tuple[str, str]:
    """Split plain text into its date and its time of day. Either may be ''."""
    if "day" in text and _DURATION.fullmatch(text):
        return "", text
    if text[:8].isdigit() and (found := _COMPACT.fullmatch(text)):
        return found[1], f"{found[2]}:{found[3]}:{found[4] or '00'}{found[5]}"
    if found := _CLOCK_START.search(text):
        return text[: found.start()].rstrip(" ,t_") if found.start() else "", text[found.start() :]
    if found := _DOTTED.fullmatch(text):
        return found[1], f"{found[2]}:{found[3]}:{found[4] or '00'}"
    return text, ""


def read_clock(text: str) -> tuple[float, float] | None:
    """Return the seconds since midnight and those by which the zone is ahead, or None.

    A zone's name says only whether it is summer time, which is all that differs within a table.
    """
    days = 0
    if found := _DURATION.fullmatch(text):
        days, text = int(found[1]), found[2] or ""
    if not (found := _CLOCK.fullmatch(_WORDS.get(text, text) or "0")):
        return None
    hours, minutes = int(found["h"]), int(found["m"] or 0)
    if found["half"]:
        if hours > 12:
            return None
        hours = hours % 12 + (12 if found["half"] == "p" else 0)
    ahead = 3600 * int(found["zone_h"] or 0) + 60 * int(found["zone_m"] or 0)
    if found["sign"] == "-":
        ahead = -ahead
    elif not found["sign"] and _SUMMER.fullmatch(found["zone"] or ""):
        ahead = 3600
    seconds = float((found["s"] or "0").replace(",", "."))
    return days * DAY_S + 3600 * hours + 60 * minutes + seconds, ahead


def is_utc(clock: str) -> bool:
    """Whether a time of day says that it is in UTC."""
    return clock.endswith(("z", "utc", "+00:00", "+0000", "+00")) and not clock.endswith("ez")


def read_date(text: str, *, day_first: bool, usual_year: int) -> date | None:
    """Return the date, or None. `day_first` settles 01/02, and `usual_year` a date with none."""
    if re.fullmatch(r"\d{8}", text):
        text = f"{text[:4]}-{text[4:6]}-{text[6:]}"
    if re.search(r"[^\w ,./-]", text):
        return None
    words = re.findall(r"[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    named = [month_number(word) for word in words if weekday_number(word) is None]
    parts = re.findall(r"\d+", text)
    if len(named) > 1 or None in named or len(parts) + len(named) not in (2, 3):
        return None
    year_first = len(parts[0]) == 4
    if len(parts) + len(named) == 2:
        year = usual_year
    else:
        written = parts.pop(0 if year_first else -1)
        year = int(written) + (2000 if len(written) <= 2 else 0)
    numbers = [*filter(None, named), *map(int, parts)]
    # Nobody puts the month first between points.
    if not named and not year_first and (day_first or "." in text):
        numbers.reverse()
    try:
        return date(year, *numbers)
    except (ValueError, OverflowError):
        return None


def month_number(word: str) -> int | None:
    """1 for `jan` or `january`."""
    return _place(word, _MONTHS)


def weekday_number(word: str) -> int | None:
    """1 for `mon` or `monday`."""
    return _place(word, _WEEKDAYS)


def _place(word: str, names: str) -> int | None:
    places = (at for at, name in enumerate(names.split(), 1) if name.startswith(word))
    return next(places, None) if len(word) >= 3 else None
