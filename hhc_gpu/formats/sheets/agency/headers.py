"""Reads a sheet's rows under headers in anyone's words, without its titles and totals."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import islice, zip_longest

from hhc_gpu.formats.sheets.agency import cell_words
from hhc_gpu.formats.sheets.agency.day_headers import DayHeader, day_headers, is_day
from hhc_gpu.formats.sheets.agency.vocabulary import LAST, STANDARD, Match, Vocabulary
from hhc_gpu.formats.sheets.agency.words import COLUMNS, DAYS_OFF, EXTRA, NOTES, RANGES, word
from hhc_gpu.formats.sheets.files.sheet import ErrorCell, InputSheet, column_letter
from hhc_gpu.formats.sheets.tables import (
    HEADER_WITHIN,
    REMARKS,
    Column,
    Findings,
    Row,
    Table,
    rows_under,
)
from hhc_gpu.formats.sheets.values.cell_types import TEXT
from hhc_gpu.formats.sheets.values.cells import Cell, plain, shown
from hhc_gpu.formats.sheets.values.days import SERIAL_DATES, weekday_named

WIDEST = 200  # Columns that are looked at for a header.
WITH_DAY_COLUMNS = ("Visits", "Caregivers", "Shifts", "Export")
_TOTAL = r"(?:sub ?-?|grand |weekly |daily )?totals?|totaal|totale|totalt|totaux|summe|gesamt\w*"
_NOT_A_RECORD = re.compile(
    rf"(?:{_TOTAL})(?:[ :(].*)?|.* (?:{_TOTAL}):?|sum:?|(?:sous-total|zwischensumme|razem)\b.*"
    r"|(?:printed|generated|exported|run) (?:on|at|by)\b.*|page \d+(?: of \d+)?|end of report",
    re.IGNORECASE,
)
_IS_ID = re.compile(r"(?:id|ref|reference|no|number|code|nr|nummer)$")
_IS_DATE = re.compile("date|datum|fecha|data|dato")
_OPEN_DATE = re.compile(r"\d\d?[/-]\d\d?[/-]\d{2,4}")
_NUMBER = re.compile(r"[\d.,]+")
Matcher = Callable[[str], Match | None]


@dataclass
class Listing:
    """A sheet's rows, with what reshaping needs to know of its headers.

    `texts` has the header of each column by key, and `days` that of each day's column.
    `unread` has the header, the place and the filled cells of every other column.
    """

    table: Table
    label: str
    rows: list[Row] = field(default_factory=list)
    texts: dict[str, str] = field(default_factory=dict)
    days: dict[str, DayHeader] = field(default_factory=dict)
    unread: list[tuple[str, str, list[Cell]]] = field(default_factory=list)


def read_listing(
    sheet: InputSheet, table: Table, vocabulary: Vocabulary, findings: Findings
) -> Listing | None:
    """None if the header is of no use."""
    match = cache(lambda text: vocabulary.match(sheet.name, table, text))
    top, texts = _header(sheet, table, match, vocabulary.literal)
    listing, known = Listing(table, sheet.label), {}
    if top is not None and not vocabulary.literal:
        sheet = replace(sheet, rows=[list(row) for row in sheet.rows])
        original, sheet.rows[top] = sheet.rows[top], [text or None for text in texts]
        matches = _columns(sheet, top, listing, match, vocabulary)
        if table.name in COLUMNS:
            _drop_other_rows(sheet, top, original, findings)
        _restate_cells(sheet, top, matches)
        cell_words.restate(sheet, top, table, matches)
        _join_weekdays(sheet, top, matches)
        _name_people(sheet, top, table, matches)
        known = {index: found.column for index, found in matches.items()}
        listing.texts = {found.column.key: found.text for found in matches.values()}
        _note_the_rest(sheet, top, listing, matches, findings)
    if listing.days:  # They give the times.
        others = (c for c in table.columns[1:] if not c.required)
        table = replace(table, columns=(table.columns[0], *others))
    rows = rows_under(sheet, top, known, table, findings)
    return None if rows is None else replace(listing, rows=rows)


def known_headers(sheet: InputSheet, table: Table, vocabulary: Vocabulary) -> set[str]:
    """The keys of the table's columns that the sheet has, and `days` if days are headers."""
    match = cache(lambda text: vocabulary.match(sheet.name, table, text))
    _, texts = _header(sheet, table, match, literal=False)
    days = day_headers({i: text for i, text in enumerate(texts) if text and not match(text)})
    return {found.column.key for text in texts if (found := match(text))} | set(
        ["days"] * any(days.values())
    )


def _header(
    sheet: InputSheet, table: Table, match: Matcher, literal: bool
) -> tuple[int | None, list[str]]:
    """The first of the opening rows with the most known headers, or the lower of two that join."""

    def known(cells: list[Cell] | list[str]) -> int:
        found = (match(cell) for cell in cells[:WIDEST] if isinstance(cell, str) and cell)
        return len({each.column for each in found if each})

    def with_days(texts: list[str]) -> int:
        unknown = {i: text for i, text in enumerate(texts[:WIDEST]) if text and not match(text)}
        return known(texts) + len(day_headers(unknown) if table.name in WITH_DAY_COLUMNS else ())

    scores = {index: known(row) for index, row in islice(sheet.filled_rows(), HEADER_WITHIN)}
    top = max(filter(scores.get, scores), key=lambda index: scores[index], default=None)
    if top is None:
        return None, []
    texts = [plain(cell) for cell in sheet.rows[top]]
    if literal or table.name not in COLUMNS:
        return top, texts
    if top + 1 in scores and _continues_header(sheet.rows[top], sheet.rows[top + 1], table, match):
        return top + 1, _joined(sheet.rows[top], sheet.rows[top + 1], match)
    if top - 1 in scores and sum(cell is not None for cell in sheet.rows[top - 1]) > 1:
        joined = _joined(sheet.rows[top - 1], sheet.rows[top], match)
        repeats = len(set(filter(None, texts))) < len(set(filter(None, joined)))
        if with_days(joined) + repeats > with_days(texts):
            return top, joined
    return top, texts


def _continues_header(upper: list[Cell], lower: list[Cell], table: Table, match: Matcher) -> bool:
    """A row that names nobody, and most of whose cells make headers."""
    pairs = [(plain(a), plain(b)) for a, b in zip_longest(upper[:WIDEST], lower[:WIDEST])]
    for above, below in pairs:
        found = match(above) if above else None
        names = found and (found.column is table.columns[0] or found.column.key == "name")
        if names and below not in ("", above) and not match(below):
            return False
    joined = _joined(upper, lower, match)
    own = [joined[i] for i, (above, below) in enumerate(pairs) if below not in ("", above)]
    has_days = table.name in WITH_DAY_COLUMNS and len(own) > 1
    headers = sum(bool(match(text)) or (has_days and is_day(text)) for text in own)
    return 3 * headers >= 2 * len(own) > 0


def _joined(upper: list[Cell], lower: list[Cell], match: Matcher) -> list[str]:
    """An upper cell holds for the empty ones to its right, over which it is merged."""
    texts, group = [], ""
    for first, second in zip_longest(upper[:WIDEST], lower[:WIDEST]):
        above, below = plain(first), plain(second)
        group = above or group
        both = f"{group} {below}".strip()
        if below in ("", above):
            texts.append(above)
        elif match(both) or is_day(both):
            texts.append(both)
        else:
            texts.append(below if match(below) or is_day(below) else both)
    return texts


def _columns(
    sheet: InputSheet, top: int, listing: Listing, match: Matcher, vocabulary: Vocabulary
) -> dict[int, Match]:
    """Of two headers for one column, a user's own word comes first, and then a standard one."""
    table, texts = listing.table, {i: plain(c) for i, c in enumerate(sheet.rows[top]) if c}
    body = [row for _, row in islice(sheet.filled_rows(top + 1), 50)]
    found = {index: each for index, text in texts.items() if (each := match(text))}
    for index, each in list(found.items()):
        cells = [plain(row[index]) for row in body if index < len(row) and row[index] is not None]
        if each.column.key == "teams" and cells and not any(map(_is_count, cells)):
            is_yes_or_no = all(word(cell) in ("y", "n", "yes", "no") for cell in cells)
            found[index] = each._replace(column=EXTRA["Double up" if is_yes_or_no else "Carer"])
        elif each.column.key == "frequency" and cells and not any(map(_is_count, cells)):
            found[index] = Match(table.by_key("days"), LAST, each.text)
        elif _means_something_else(each, cells):
            del found[index]
    chosen: dict[int, Match] = {}
    for index in sorted(found, key=lambda index: _precedence(found[index])):
        each, group = found[index], f"{sheet.label}, {index}"
        taken = {other.column: other for other in chosen.values()}
        if each.column in taken and each.column is not NOTES:
            each = _second(each, taken, table) or each
        if (each.column not in taken or each.column is NOTES) and group not in vocabulary.set_aside:
            chosen[index] = each
            if each.rank > STANDARD:
                vocabulary.adopted[sheet.label, column_letter(index)] = group
    group = f"{sheet.label}, days"
    has_days = any(
        row[index] is not None
        for index, each in chosen.items()
        if each.column.type.names_days
        for row in body
        if index < len(row)
    )
    if table.name in WITH_DAY_COLUMNS and group not in vocabulary.set_aside:
        days = day_headers({i: text for i, text in texts.items() if i not in found})
        for index, header in () if has_days and table.name != "Caregivers" else days.items():
            column = Column(texts[index], f"day {index}", TEXT, "")
            chosen[index], listing.days[column.key] = Match(column, STANDARD, texts[index]), header
            vocabulary.adopted[sheet.label, column_letter(index)] = group
    return chosen


def _means_something_else(match: Match, cells: list[str]) -> bool:
    """A Location may be a town, and Hours of `16-20` those of a week."""
    if word(match.text) == "location":
        return not any(re.search(r"\d[.,]\d|°", cell) for cell in cells)
    if match.column.header == "From" and word(match.text) in RANGES:
        has_clock = any(re.search(r"(?i):|\d ?[ap]m|\dh|\d{4}", cell) for cell in cells)
        return not (has_clock and all(map(cell_words.ends_of, cells)))
    return False


def _is_count(text: str) -> bool:
    return bool(re.match(r"(?i)[-+\d]|(?:one|two|three|once|twice|default|single|double)\b", text))


def _precedence(match: Match) -> tuple[bool, bool, int]:
    """An id goes before a name, and a date before its weekday."""
    text = word(match.text)
    is_exact = _IS_DATE.search(text) if match.column.type.names_days else _IS_ID.search(text)
    is_open = match.column.type.names_days or match.column.required
    return match.rank >= STANDARD, not (is_exact and is_open and match.rank == STANDARD), match.rank


def _second(match: Match, taken: dict[Column, Match], table: Table) -> Match | None:
    """What a second header for a column is, if it only says the same in another way."""
    first, second = word(taken[match.column].text), word(match.text)
    if match.column is table.columns[0] and _IS_ID.search(first) and not _IS_ID.search(second):
        name = next((c for c in table.columns if c.key == "name"), EXTRA["Name"])
        return match._replace(column=NOTES if name in taken else name)
    if match.column.type.names_days and _IS_DATE.search(first) and not _IS_DATE.search(second):
        return match._replace(column=EXTRA["Weekday"])
    return None


def _drop_other_rows(sheet: InputSheet, top: int, header: list[Cell], findings: Findings) -> None:
    """Totals, the footers of reports, and the header where it is repeated on each page."""
    width, dropped = sum(cell is not None for cell in sheet.rows[top]), []
    above = [
        row for _, row in islice(sheet.filled_rows(), HEADER_WITHIN) if row is not sheet.rows[top]
    ]
    titles = [row for row in sheet.rows[:top] if row in above]
    body = list(sheet.filled_rows(top + 1))
    for index, row in body:
        first = next(cell for cell in row if cell is not None)
        if row == header or row in titles:
            row.clear()
        elif _is_total(first, row) or (index == body[-1][0] and _is_bare_sum(row, body[:-1])):
            dropped.append((index, first))
            row.clear()
    if dropped:
        what = f"{shown(dropped[0][1])} is taken for a total or a footer, and the row is not read"
        findings.warn(sheet.place(dropped[0][0]), what + and_more(len(dropped) - 1))
    for index, row in enumerate(sheet.rows[:top]):
        filled = [plain(cell) for cell in row if cell is not None]
        if len(filled) >= max(3, width - 1) and any(_NUMBER.fullmatch(text) for text in filled):
            findings.warn(sheet.place(index), "the row is above the header, and is not read")
            break


def _is_total(first: Cell, row: list[Cell]) -> bool:
    """`Total care` may be the name of a service, but then the row has other words too."""
    if not isinstance(first, str) or len(first) > 100 or not _NOT_A_RECORD.fullmatch(first):
        return False
    others = " ".join([plain(cell) for cell in row if cell is not None][1:])
    others = re.sub(r"(?i)hours?|hrs|min\w*|calls|visits|days?|page", "", others)
    return " " not in first or not re.search(r"[^\W\d_]{3}", others)


def _is_bare_sum(row: list[Cell], others: list[tuple[int, list[Cell]]]) -> bool:
    """A last row with nothing but numbers, each the sum of those above it."""

    def value(cell: Cell) -> float:
        text = plain(cell).replace(",", ".")
        return float(text) if re.fullmatch(r"\d{1,12}(\.\d+)?", text) else float("nan")

    return (
        len(others) > 1
        and row[0] is None
        and all(
            abs(
                value(cell) - sum(value(r[i]) for _, r in others if i < len(r) and r[i] is not None)
            )
            < 0.01
            for i, cell in enumerate(row)
            if cell is not None
        )
    )


def and_more(rows: int) -> str:
    return f"; so {'is 1 more row' if rows == 1 else f'are {rows:,} more rows'}" if rows else ""


def _restate_cells(sheet: InputSheet, top: int, matches: dict[int, Match]) -> None:
    """Give bare numbers their header's unit, and bare dates the days that they lack."""
    for index, match in matches.items():
        is_days = sheet.lost_days and match.column.header in ("Days", "Day", "From", "Until")
        for row in sheet.rows[top + 1 :] if match.unit or is_days else ():
            cell = row[index] if index < len(row) else None
            if is_days and isinstance(cell, int | float) and int(cell) in SERIAL_DATES:
                row[index] = cell + sheet.lost_days
            elif match.unit and _NUMBER.fullmatch(plain(cell)):
                row[index] = f"{plain(cell)} {match.unit}"


def _join_weekdays(sheet: InputSheet, top: int, matches: dict[int, Match]) -> None:
    """A weekday stands in for an empty date, and settles the order of one such as 03/04/2027."""
    at = next((i for i, match in matches.items() if match.column is EXTRA["Weekday"]), None)
    if at is None:
        return
    matches[at] = matches[at]._replace(column=NOTES)
    dates = next(i for i, match in matches.items() if match.column.type.names_days)
    is_weekday = cache(lambda cell: weekday_named(plain(cell).lower()) is not None)
    for row in sheet.rows[top + 1 :]:
        if at < len(row) and row[at] is not None:
            row += [None] * (dates + 1 - len(row))
            if row[dates] is None:
                row[dates] = row[at]
            elif _OPEN_DATE.fullmatch(plain(row[dates])) and is_weekday(row[at]):
                row[dates] = f"{row[at]} {row[dates]}"


def _name_people(sheet: InputSheet, top: int, table: Table, matches: dict[int, Match]) -> None:
    """Join first and last names. Where no column has ids, the names stand for them."""
    name = next((c for c in table.columns if c.key == "name"), EXTRA["Name"])
    for whole, prefix in ((name, ""), (EXTRA["Carer"], "carer ")):
        at = {match.column.key: index for index, match in matches.items()}
        first, last = at.get(f"{prefix}first name"), at.get(f"{prefix}last name")
        # Beside a first name, `Name` or `Nom` is the last name, unless it holds both.
        other = at.get(whole.key)
        if last is None and other is not None and matches[other].rank != STANDARD:
            last, other = other, None
        if last is None and first is not None and word(matches[first].text) == "vorname":
            last, other = other, None
        parts = [index for index in (first, last) if index is not None]
        for index in parts:
            matches[index] = matches[index]._replace(column=NOTES)
        if parts and other is None:
            matches[parts[0]] = matches[parts[0]]._replace(column=whole)
            for row in sheet.rows[top + 1 :] if len(parts) > 1 else ():
                cells = [row[index] for index in parts if index < len(row) and row[index]]
                if cells:
                    row += [None] * (parts[0] + 1 - len(row))
                    error = next((cell for cell in cells if isinstance(cell, ErrorCell)), None)
                    row[parts[0]] = error or " ".join(map(plain, cells))
    at = {match.column.key: index for index, match in matches.items()}
    if table.columns[0].required and table.columns[0].key not in at and "name" in at:
        matches[at["name"]] = matches[at["name"]]._replace(column=table.columns[0])


def _note_the_rest(
    sheet: InputSheet, top: int, listing: Listing, matches: dict[int, Match], findings: Findings
) -> None:
    renamed = []
    for index, cell in enumerate(sheet.rows[top]):
        match, text = matches.get(index), plain(cell)
        if match is None and text:
            cells = [row[index] for row in sheet.rows[top + 1 :] if index < len(row)]
            filled: list[Cell] = [cell for cell in cells if cell is not None]
            listing.unread.append((text, sheet.place(top, index), filled))
        elif match and match.rank != STANDARD and match.column in listing.table.columns:
            unit = {"h": " in hours", "min": " in minutes"}.get(match.unit, "")
            unit += " without work" * (word(match.text) in DAYS_OFF)
            renamed += [f"{shown(text)} as {match.column.header}{unit}"] * (
                word(text) != word(match.column.header)
            )
    if renamed:
        findings.notice(sheet.label, f"it reads {', '.join(renamed)}")


def is_remark(header: str) -> bool:
    return word(header).startswith(REMARKS)
