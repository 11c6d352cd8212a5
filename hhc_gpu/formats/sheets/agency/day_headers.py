"""Finds the headers that are days, as over the ticks of visits or the hours of a rota."""

import re
from collections import Counter, defaultdict
from typing import NamedTuple

from hhc_gpu.formats.sheets.values.days import WEEKDAY_NAMES, weekday_named
from hhc_gpu.formats.sheets.values.languages import DayWords, bare

START, END = "start", "end"
_PART = re.compile(
    r"(.+?)[ _:(-]+(?:(start(?: time)?|from|in|begin|beginn|von|debut|inicio|inizio|van)"
    r"|(end(?: time)?|finish|until|to|out|ende|bis|fin|fine|tot|eind)"
    r"|(am|pm|early|late|morning|afternoon|evening|night|shift ?\d)|hours|shift)\)?"
)
_DATE = r"\d\d?[/.-]\d\d?\.?|\d\d?(?:st|nd|rd|th)?(?:[ -][a-z]{3,9})?|[a-z]{3,9} \d\d?"
_FULL_DATE = r"\d{4}-\d\d-\d\d|\d\d?[/.-]\d\d?[/.-](?:\d\d){1,2}|\d\d?[ -][a-z]{3,9}[ -]\d{2,4}"
_DAY = re.compile(
    rf"(?P<weekday>[a-z]{{2,9}})\.?(?:,? \(?(?:{_FULL_DATE}|{_DATE}|week ?\d)\)?)?"
    rf"|{_FULL_DATE}|\d\d?[ -][a-z]{{3,9}}"
)
# From Monday: English, German, French, Spanish, Italian, Dutch and Scandinavian.
_INITIALS = ("mtwtfss", "mdmdfss", "lmmjvsd", "lmxjvsd", "lmmgvsd", "mdwdvzz", "mtotfls")


class DayHeader(NamedTuple):
    """`day` is as in a column of days. `part` is START, END, a part of the day, or empty."""

    day: str
    part: str = ""


def day_headers(texts: dict[int, str]) -> dict[int, DayHeader]:
    """Those of the headers that are days in one language, if there are several."""
    found = _initials(texts) or _named(texts)
    seen: Counter[DayHeader] = Counter()
    repeats = len(set(found.values())) < len(found) and len({h.day for h in found.values()}) == 7
    in_order = [header.day for header in found.values()]
    for index, header in found.items():
        seen[header] += 1
        if repeats and in_order[0] != in_order[1] and header.day.isalpha():
            found[index] = header._replace(day=f"{header.day} week {seen[header]}")
    return found


def is_day(text: str) -> bool:
    return bool(_readings(text, english=True) or _readings(text, english=False))


def _initials(texts: dict[int, str]) -> dict[int, DayHeader]:
    short = {index: bare(text)[:1] for index, text in texts.items() if len(text) <= 2}
    line = "".join(short.get(index) or " " for index in range(max(short, default=0) + 1))
    if not any(len(text) == 1 for text in texts.values()):
        return {}
    for first, size in ((6, 7), (0, 7), (0, 6), (0, 5)):
        for week in _INITIALS:
            days = [(first + step) % 7 for step in range(size)]
            if (at := line.find("".join(week[day] for day in days))) >= 0:
                return {at + n: DayHeader(WEEKDAY_NAMES[day]) for n, day in enumerate(days)}
    return {}


def _named(texts: dict[int, str]) -> dict[int, DayHeader]:
    by_language: dict[str, dict[int, DayHeader]] = defaultdict(dict)
    for english in (True, False):
        for index, text in texts.items():
            for language, header in _readings(text, english).items():
                by_language[language][index] = header
        if len(texts) - len(by_language["en"]) < (1 if by_language["en"] else 3):
            break
    language, found = max(by_language.items(), key=lambda item: len(item[1]))
    days = {header.day for header in found.values()}
    return found if len(days) >= (2 if language == "en" else 3) else {}


def _readings(text: str, english: bool) -> dict[str, DayHeader]:
    text, part = bare(text), ""
    if len(text) > 40:
        return {}
    if found := _PART.fullmatch(text):
        text, part = found[1], START if found[2] else END if found[3] else found[4] or ""
    if english:
        readings = {"en": text} if DayWords().is_english(text) else {}
    else:
        readings = DayWords().readings(text) if len(text) > 1 else {}
    return {
        language: DayHeader(re.sub("[(),]", "", day).capitalize(), part)
        for language, day in readings.items()
        if (shape := _DAY.fullmatch(day.lower()))
        and (not shape["weekday"] or weekday_named(shape["weekday"]) is not None)
    }
