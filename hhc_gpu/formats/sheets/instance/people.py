"""Reads patients, caregivers and places into the instance's JSON keys."""

from collections import defaultdict

from hhc_gpu.errors import Path
from hhc_gpu.formats.sheets.instance import columns
from hhc_gpu.formats.sheets.instance.instance_sheets import Sheets
from hhc_gpu.formats.sheets.tables import Record, Row, Table, nested
from hhc_gpu.formats.sheets.values import clock
from hhc_gpu.formats.sheets.values.cells import ALL, CellError, fold, plain
from hhc_gpu.model.base import DAY
from hhc_gpu.model.instance import HOME_OF

COORDINATES = (("longitude", "latitude"), ("x", "y"))
ADDRESS = ("address", "postcode", "town")
WAYS_TO_LOCATE = (
    "give Latitude and Longitude, which a web map shows; or an Address or a Postcode, with a Map "
    "in Settings and then `hhc roads`; or minutes in a sheet Travel; or a saved OSRM table as "
    "Travel file in Settings"
)
Records = list[tuple[Row, Record]]  # Rows with the values that were read from them.


def close_window(sheets: Sheets, row: Row, record: Record, prefix: str = "") -> None:
    """Complete `start` and `end` if either is given: an open end is the day's."""
    first, last = f"{prefix}start", f"{prefix}end"
    if first in record or last in record:
        start: float = record.setdefault(first, 0.0)
        end: float = record.get(last, max(start, DAY))
        try:
            record[last] = clock.end_after(start, end)
        except CellError as error:
            sheets.error(row.at(last), error)
            record[last] = start


def take_location(sheets: Sheets, row: Row, record: Record) -> list[float] | None:
    """Remove the coordinates from the record, and return them if there are any."""
    given = [pair for pair in COORDINATES if row.has(pair[0]) or row.has(pair[1])]
    values = {key: record.pop(key, None) for pair in COORDINATES for key in pair}
    if len(given) > 1:
        sheets.error(row.at("x"), "give either Latitude and Longitude or X and Y, not both")
    for east, north in given:
        for key, other in ((east, north), (north, east)):
            if not row.has(key):
                sheets.error(row.at(key), f"{other.title()} is given without {key.title()}")
        if values[east] is not None and values[north] is not None:
            return [values[east], values[north]]
    return None


def mark_located(sheets: Sheets, row: Row, path: Path) -> None:
    row.mark(path, sheets.findings)
    sheets.findings.sources[(*path, "location")] = row.places.get("latitude") or row.at("x")


def located(sheets: Sheets, table: Table) -> Records:
    found = sheets.records(table)
    for row, record in found:
        record["location"] = take_location(sheets, row, record)
    if "roads.map" not in sheets.settings:
        _leave_out_unused_addresses(sheets, table, found)
    return found


def _leave_out_unused_addresses(sheets: Sheets, table: Table, found: Records) -> None:
    """In a workbook of the first version they are the scheduler's own, and change nothing."""
    is_first = sheets.findings.version == 1
    for column in table.columns:
        if column.key in ADDRESS and column.since > 1 and (is_first or table is columns.CAREGIVERS):
            rows = [row for row, record in found if record.pop(column.key, None)]
            for row in rows[:1]:
                cause = f"{column.header} is not read, as Settings names no Map"
                sheets.findings.warn(row.at(column.key), cause)


def read_caregivers(sheets: Sheets, places: Records) -> list[Record]:
    """Homes, and places that no sheet lists, are added to `places`."""
    names = sheets.context.names
    listed = located(sheets, columns.CAREGIVERS)
    shifts: dict[str, Records] = defaultdict(list)
    for row, record in sheets.records(columns.SHIFTS):
        close_window(sheets, row, record)
        shifts[record.pop("caregiver")].append((row, record))
    known = {place["id"]: place for _, place in places}
    caregivers = []
    for index, (row, record) in enumerate(listed):
        path = ("caregivers", index)
        row.mark(path, sheets.findings)
        close_window(sheets, row, record, "working_shift.")
        skills = next((cell for c, cell in row.cells.items() if c.key == "abilities"), None)
        # Later rows may have named more services since `all` was read.
        if "abilities" not in row.places or (fold(plain(skills)) == ALL and names["service"].open):
            record["abilities"] = list(names["service"].ids)
        elif skills is None:
            cause = "it is empty; list the services that they can give, or write all or none"
            sheets.error(row.at("abilities"), cause)
        _place_caregiver(sheets, row, record, places, known)
        record["shifts"] = _shifts(sheets, shifts[record["id"]], (*path, "shifts"))
        caregivers.append(nested(record))
    return caregivers


def _place_caregiver(
    sheets: Sheets, row: Row, record: Record, places: Records, known: dict[str, Record]
) -> None:
    home, named = record.pop("location"), sheets.context.names["place"].ids
    address = {key: record.pop(key) for key in ADDRESS if key in record}
    only_place = next(iter(named)) if len(named) == 1 else None
    if not row.has("departing_point"):
        if home or address or only_place:
            record["departing_point"] = HOME_OF + record["id"] if home or address else only_place
        elif not any(row.has(key) for pair in COORDINATES for key in pair):  # Else reported.
            cause = "say where they start: a place in Starts at, or their Latitude and Longitude"
            sheets.error(row.at("departing_point"), cause)
    for key, location in (("departing_point", home), ("arrival_point", None)):
        if key not in record:
            continue
        if record[key] not in known:
            known[record[key]] = {"id": record[key], "location": None}
            places.append((row, known[record[key]]))
        place = known[record[key]]
        if location and place["location"] not in (None, location):
            cause = f"{record[key]} is elsewhere; leave Starts at empty to start from this home"
            sheets.error(row.at(key), cause)
        place["location"] = place["location"] or location
        # A listed place says itself where it is, and the home's address is then only a record.
        is_listed = record[key] in named and sheets.rows(columns.PLACES)
        if key == "departing_point" and address and not is_listed:
            _give_address(sheets, row, place, address)


def _give_address(sheets: Sheets, row: Row, place: Record, address: Record) -> None:
    if (own := {key: place[key] for key in ADDRESS if key in place}) and own != address:
        cause = f"{place['id']} is elsewhere; list it in Places, or leave Starts at empty"
        sheets.error(row.at("departing_point"), cause)
    place |= address


def _shifts(sheets: Sheets, listed: Records, path: Path) -> list[Record]:
    shifts: list[Record] = []
    for row, record in listed:
        every_day = [] if row.has("day") else range(sheets.context.calendar.days)
        for day in record.get("day", every_day):
            row.mark((*path, len(shifts)), sheets.findings)
            shifts.append(record | {"day": day})
    return shifts
