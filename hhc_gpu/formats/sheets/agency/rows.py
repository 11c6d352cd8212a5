"""What agencies say of a row in columns of their own: its status, its team and its coordinates."""

import re
from collections import defaultdict
from functools import lru_cache

from hhc_gpu.formats.sheets.agency.grids import CROSSES, TICKS
from hhc_gpu.formats.sheets.agency.headers import Listing, and_more
from hhc_gpu.formats.sheets.agency.words import word
from hhc_gpu.formats.sheets.files.sheet import ErrorCell
from hhc_gpu.formats.sheets.instance.columns import VISITS
from hhc_gpu.formats.sheets.tables import Findings, Row
from hhc_gpu.formats.sheets.values.cells import NO, Cell, plain, shown
from hhc_gpu.formats.sheets.values.languages import bare

CANCELLED = re.compile(
    r"(?!not |non |nicht )(?:.*\b)?(?:cancel\w*|canx|cxl|cnx|storn\w+|abgesagt|annul\w+|anulad[oa]"
    r"|geannuleerd|vervallen|avbokad|aflyst)\b.*"
)
_WITHDRAWN = re.compile(
    r"(?:deleted|void|removed|in ?active|not active|ended|archived|closed|not required|declined"
    r"|no longer|rejected|inaktiv|entfallt|ausgefallen|inactif|inactivo|inactief)\b.*"
)
# These leave out a person or a visit, but are the very reason for an absence.
_AWAY = re.compile(
    r"(?:suspended|on hold|paused|terminated|left|leaver|discharged|deceased|died"
    r"|(?:in )?hospital\w*|pausiert|verstorben|suspendu|baja|suspendido|sospeso)\b.*"
)
_IN_FORCE = re.compile(
    r"(?:plan\w+|schedul\w+|confirm\w+|complet\w+|(?:un)?allocated|(?:un)?assigned|activ\w*|booked"
    r"|done|ok|live|current|open|published|approved|in progress|started|finished|delivered|late"
    r"|missed|attended|verified|invoiced|new|employed|permanent|bank|(?:full|part)[ -]time|geplant"
    r"|aktiv|erledigt|bestatigt|durchgefuhrt|actif|prevue?|realis\w+|effectue\w*|realizad[oa]"
    r"|programad[oa]|attivo|pianificat[oa]|conferm\w+|eseguit[oa]|gepland|actief|uitgevoerd"
    r"|not cancel\w+)\b.*"
)
_DEGREES = r"([-+\u2212]?\d{1,3}(?:%s\d+)?) ?°? ?([nsew])?"
_SEXAGESIMAL = re.compile(
    r"(\d{1,3}) ?° ?([0-5]?\d(?:\.\d+)?) ?['\u2019\u2032]"
    r"(?: ?([0-5]?\d(?:\.\d+)?) ?[\"'\u201d\u2032]+)?"
)
_PAIRS = [
    re.compile(rf"[(\[]?{_DEGREES % mark}(?:{between}){_DEGREES % mark}[)\]]?")
    for mark, between in ((r"\.", " ?[,;/] ?| "), (",", " ?[;/] ?|,? "))
]
_TEAM_WORDS = {"single": 1, "1:1": 1, "double": 2, "2": 2, "2:1": 2, "two": 2, "du": 2}
_TEAM_WORDS |= {"01:01:00": 1, "02:01:00": 2}  # What a spreadsheet makes of 1:1 and 2:1.
_NOBODY = re.compile(r"(?:un|not )(?:allocated|assigned|covered)|tb[acd]|none|n/a|open|vacant|\W*")
_NOTHING = re.compile(r"none|null|n/?a|not .*|\W*")
_STATUS_KEYS = ("status", "cancelled", "cancellation", "active")
ASSIGNED = ("carer", "carer id", "second carer")


def take_cancelled(listing: Listing, findings: Findings) -> list[Row]:
    """Remove the rows that are not in force, and return them."""
    kept, dropped = [], []
    unknown: dict[str, tuple[str, Cell]] = {}
    keys = [key for key in _STATUS_KEYS if key in listing.texts]
    is_absence = listing.table.name == "Absences"
    for row in listing.rows if keys else ():
        reason, has_status = None, row.has("status") or row.has("cancelled")
        for key in keys:
            cell = row.take(key)
            text = bare(plain(cell))
            # A reason or a date of cancelling may outlast it.
            is_off = not (key == "cancellation" and has_status) and _is_off(key, text, is_absence)
            if is_off is None:
                unknown.setdefault(text, (row.at(key), cell))
            reason = (row.at(key), cell) if is_off else reason
        if reason:
            dropped.append((row, *reason))
        else:
            kept.append(row)
    if keys:
        listing.rows = kept
    if dropped:
        _, place, cell = dropped[0]
        more = f", nor are {len(dropped) - 1:,} more like it" if dropped[1:] else ""
        findings.warn(place, f"it says {shown(cell)}, so the row is not planned{more}")
    for place, cell in list(unknown.values())[:5]:
        findings.warn(place, f"{shown(cell)} is not known to mean cancelled, so the row is planned")
    return [row for row, *_ in dropped]


@lru_cache(1024)
def _is_off(key: str, text: str, is_absence: bool) -> bool | None:
    """Whether a cell says that its row is not in force. None if its words are not known."""
    if key == "cancellation":
        return not (text in NO or _NOTHING.fullmatch(text))
    if key != "status" and (text in TICKS or text in NO):
        return (text in TICKS) == (key == "cancelled")
    if CANCELLED.fullmatch(text) or _WITHDRAWN.fullmatch(text):
        return True
    if _AWAY.fullmatch(text):
        return not is_absence
    return None if text and not _IN_FORCE.fullmatch(text) else False


def split_coordinates(listing: Listing, findings: Findings) -> None:
    """Both numbers in one cell. The latitude is the first, unless the header or letters differ."""
    latitude, longitude = map(listing.table.by_key, ("latitude", "longitude"))
    for row in listing.rows:
        key = next((key for key in ("coordinates", "latitude", "longitude") if row.has(key)), "")
        cell = row.cell(key)
        if not key or (row.has("latitude") and row.has("longitude")):
            row.take("coordinates")
            continue
        text = _SEXAGESIMAL.sub(_in_degrees, bare(plain(cell)))
        found = next(filter(None, (pair.fullmatch(text) for pair in _PAIRS)), None)
        if found and not re.fullmatch(r"-?\d+,\d+", text):
            values = [
                f"-{number}" if letter in ("s", "w") and number[0].isdigit() else number
                for number, letter in (found.groups()[:2], found.groups()[2:])
            ]
            lon_first = word(listing.texts[key]).startswith(("lon", "lng")) and key == "coordinates"
            if found[2] in ("e", "w") or (lon_first and not found[2]):
                values.reverse()
            row.take(key)
            for column, value in zip((latitude, longitude), values, strict=True):
                row.put(column, value, row.at(key))
        elif key == "coordinates":
            row.take(key)
            cause = f"{shown(cell)} is not a latitude and a longitude such as 45.07, 7.69"
            findings.error(row.at(key), cause)


def _in_degrees(found: re.Match[str]) -> str:
    degrees, minutes, seconds = (float(part or 0) for part in found.groups())
    return f"{degrees + minutes / 60 + seconds / 3600:.6f}"


def count_teams(listing: Listing, findings: Findings) -> None:
    """Double up, and words for the size of a team, become its number."""
    teams = VISITS.by_key("teams")
    for row in listing.rows if {"double up", "teams"} & listing.texts.keys() else ():
        cell, stated = row.take("double up"), bare(row.text("teams"))
        text = bare(plain(cell))
        if size := _TEAM_WORDS.get(re.sub(r"[ -]?(up|handed)$", "", stated)):
            row.put(teams, size)
        size = _TEAM_WORDS.get(re.sub(r"[ -]?(up|handed)$", "", text))
        if size == 2 or text in TICKS:
            if row.text("teams") == "1":
                findings.error(row.at("double up"), "it is a double up, but for 1 caregiver")
            elif not stated:
                row.put(teams, 2, row.at("double up"))
        elif text and not (size or text in NO or text in CROSSES):
            cause = cell if isinstance(cell, ErrorCell) else f"{shown(cell)} is neither yes nor no"
            findings.error(row.at("double up"), cause)


def carers_of(row: Row) -> list[str]:
    """Who gave a call. `Lee, Amy` is one person, and `Amy Lee, Tom Bell` two."""
    names = []
    for text in filter(None, (row.text("carer") or row.text("carer id"), row.text("second carer"))):
        for item in re.split(r"[;&+\n|]| / |(?<=\w\w)/(?=\w\w)| and | und | et ", text):
            parts = [part.strip() for part in item.split(",")]
            names += parts if all(" " in part for part in parts) else [item.strip()]
    return [name for name in names if not _NOBODY.fullmatch(name.lower())]


def join_double_ups(listing: Listing, findings: Findings) -> None:
    """Rows that differ only in their carer are one call by several. Carers are then set aside."""
    if not (keys := [key for key in ASSIGNED if key in listing.texts]):
        return
    calls: dict[object, list[tuple[Row, list[str]]]] = defaultdict(list)
    for number, row in enumerate(listing.rows):
        carers = carers_of(row)
        for key in keys:
            row.take(key)
        same = frozenset((c.key, cell) for c, cell in row.cells.items() if c.key != "id")
        is_new = not row.has("days") or not row.has("start")
        is_repeat = bool(carers) and any(carers == others for _, others in calls.get(same, ()))
        calls[number if is_new or is_repeat else same].append((row, carers))
    joined = []
    for rows in calls.values():
        row, size = rows[0][0], sum(max(1, len(carers)) for _, carers in rows)
        if size > 1 and row.text("teams") in ("", "1"):
            row.put(VISITS.by_key("teams"), size, row.at(keys[0]))
            joined.append(row)
    listing.rows = [rows[0][0] for rows in calls.values()]
    if joined:
        cause = "the call has several carers, and is read as one visit by them together"
        findings.notice(joined[0].place, cause + and_more(len(joined) - 1))
    findings.warn(
        listing.label,
        f"{shown(listing.texts[keys[0]])} names who gave the calls, and does not bind the plan. "
        "Pins fixes a caregiver, and `hhc import --roster` makes a roster of such a sheet",
    )


def join_dated(listing: Listing) -> None:
    """Rows that give a patient's visit the same name on different days are one visit, if alike."""
    first: dict[tuple[str, str], Row] = {}
    rows = []
    for row in listing.rows:
        other = first.setdefault((row.text("patient"), row.text("id")), row)
        days = row.text("days")
        is_dated = row.has("id") and days and other.has("days") and not row.has("frequency")
        if is_dated and not set(days.split(", ")) & set(other.text("days").split(", ")):
            column = VISITS.by_key("days")
            if row.cells | {column: None} == other.cells | {column: None}:
                other.put(column, f"{other.text('days')}, {days}")
                continue
            row.put(VISITS.by_key("id"), f"{row.text('id')} {days}")
        rows.append(row)
    listing.rows = rows
