"""Reads the sheets Visits, Pins and Care patterns into their patients."""

from collections import defaultdict

from hhc_gpu.errors import Path
from hhc_gpu.formats.sheets.instance import columns
from hhc_gpu.formats.sheets.instance.instance_sheets import Sheets
from hhc_gpu.formats.sheets.instance.people import Records, close_window, mark_located
from hhc_gpu.formats.sheets.tables import Record, Row, Table, nested
from hhc_gpu.formats.sheets.values import clock
from hhc_gpu.formats.sheets.values.cells import CellError
from hhc_gpu.formats.sheets.values.names import Names

DEFAULT_SERVICE = "care"
LIKELY_HOURS = 12  # A gap between visits of so few minutes was probably meant as hours.


def with_visits(sheets: Sheets, listed: Records) -> list[Record]:
    """The patients who have visits."""
    visits = _by_patient(sheets, columns.VISITS)
    pins, patterns = _by_patient(sheets, columns.PINS), _by_patient(sheets, columns.CARE_PATTERNS)
    if not sheets.rows(columns.VISITS) and listed:
        sheets.error(sheets.by_table[columns.VISITS.name].label, "it lists no visits")
        return []
    patients: list[Record] = []
    for row, patient in listed:
        own = visits[patient["id"]]
        if not own:
            sheets.findings.warn(row.place, "the patient has no row in Visits, and is left out")
            for pin_row, _ in pins[patient["id"]]:
                sheets.error(pin_row.at("patient"), "the patient has no row in Visits")
            continue
        path = ("patients", len(patients))
        sheets.findings.sources[path] = row.place
        needs = [_visit(sheets, *visit) for visit in own]
        in_place = len(needs) == 1 and not (needs[0].get("id") or needs[0].get("optional"))
        paths: list[Path] = [(*path, "visits", index) for index in range(len(needs))]
        if in_place:
            needs[0] = {k: v for k, v in needs[0].items() if k not in ("id", "optional")}
            paths = [path]
        else:
            _name_visits(sheets, own, needs)
        if in_place and "priority" in needs[0]:
            sheets.findings.sources[(*path, "priority")] = own[0][0].at("priority")
        mark_located(sheets, row, path)
        for (visit_row, _), need, here in zip(own, needs, paths, strict=True):
            _mark_visit(sheets, visit_row, need, here)
        names = Names("visit of this patient", (need.get("id", "") for need in needs))
        for (visit_row, _), need in zip(own, needs, strict=True):
            _name_earlier_visit(sheets, visit_row, need, names)
        _add_pins(sheets, pins[patient["id"]], names, needs, paths)
        patient["care_patterns"] = _care_patterns(sheets, patterns[patient["id"]], names, path)
        patient |= needs[0] if in_place else {"visits": needs}
        patients.append(patient)
    return patients


def _by_patient(sheets: Sheets, table: Table) -> dict[str, Records]:
    grouped: dict[str, Records] = defaultdict(list)
    for row, record in sheets.records(table):
        grouped[record.pop("patient")].append((row, record))
    return grouped


def _visit(sheets: Sheets, row: Row, given: Record) -> Record:
    record = dict(given)
    close_window(sheets, row, record)
    if "start" in record:
        first = {"start": record.pop("start"), "end": record.pop("end")}
        record["time_windows"] = [first, *record.get("time_windows", ())]
    known = sheets.context.names["service"]
    if "services" not in row.places and known.open:
        record["services"] = [known.find(DEFAULT_SERVICE)]
    elif not row.has("services") and len(known.ids) == 1 and not known.open:
        record["services"] = list(known.ids)
    if not record.get("days", True):
        sheets.error(row.at("days"), "a visit needs a day; remove the row to cancel it")
    needs = [{"service": service} for service in record.pop("services", ())]
    for column, key in (("durations", "duration"), ("teams", "caregivers")):
        values = record.pop(column, [None])
        if needs and len(values) not in (1, len(needs)):
            cause = f"it has {len(values)} values; give one, or one for each service"
            sheets.error(row.at(column), cause)
        for need, value in zip(needs, values * len(needs), strict=False):
            need[key] = value
    if "synchronization.distance" in record:
        record.setdefault("synchronization.type", "sequential")
    if "after.visit" in record:
        record["after"] = record.get("after", {}) | {"visit": record.pop("after.visit")}
    return nested(record) | {"required_services": needs}


def _name_visits(sheets: Sheets, own: Records, needs: list[Record]) -> None:
    """Name visits by what they are, not by their rows, so that plans outlast a sorted sheet."""
    taken = {need.get("id") for need in needs}
    for index, ((row, record), need) in enumerate(zip(own, needs, strict=True)):
        if need.get("id"):
            continue
        if index and any(record == earlier for _, earlier in own[max(0, index - 50) : index]):
            sheets.findings.warn(row.place, "an earlier row is the same; both visits are planned")
        words = [service["service"] for service in need["required_services"][:1]] or ["visit"]
        words += [clock.show_time(window["start"]) for window in need.get("time_windows", ())[:1]]
        name = " ".join(words)
        if name in taken and need.get("days"):
            name += f" {sheets.context.calendar.show(need['days'][0]['day'])}"
        need["id"] = f"{name} ({index + 1})" if name in taken else name
        taken.add(need["id"])


def _mark_visit(sheets: Sheets, row: Row, need: Record, path: Path) -> None:
    row.mark(path, sheets.findings)
    sources = sheets.findings.sources
    sources[(*path, "required_services")] = row.at("services")
    for index in range(len(need["required_services"])):
        sources[(*path, "required_services", index, "duration")] = row.at("durations")
        sources[(*path, "required_services", index, "caregivers")] = row.at("teams")
    sources[(*path, "after")] = row.at("after" if row.has("after") else "after.visit")
    sources[(*path, "time_windows", 0, "end")] = row.at("end" if row.has("end") else "time_windows")
    sources[(*path, "time_windows")] = row.at("start" if row.has("start") else "time_windows")


def _name_earlier_visit(sheets: Sheets, row: Row, need: Record, names: Names) -> None:
    """A patient's only visit can follow nothing but itself, so it need not be named."""
    if "after" not in need:
        return
    named = _visit_named(sheets, row, dict(need["after"]), names, "after.visit")
    if named is None:
        del need["after"]
    else:
        need["after"]["visit"] = named
    gap = row.text("after")
    if gap.isdecimal() and 0 < need.get("after", {}).get("min", 0) <= LIKELY_HOURS:
        sheets.findings.warn(
            row.at("after"), f"it is read as {gap} minutes; for hours, write {gap} h"
        )


def _visit_named(
    sheets: Sheets, row: Row, record: Record, names: Names, key: str = "visit"
) -> str | None:
    try:
        if "visit" in record:
            return names.find(record.pop("visit"))
        if len(names.ids) > 1:
            raise CellError(f"say which visit is meant: {', '.join(list(names.ids)[:10])}")
    except CellError as error:
        sheets.error(row.at(key if key in row.places else "after"), error)
        return None
    return next(iter(names.ids))


def _add_pins(
    sheets: Sheets, listed: Records, names: Names, needs: list[Record], paths: list[Path]
) -> None:
    position = {need.get("id", ""): index for index, need in enumerate(needs)}
    for row, given in listed:
        record = dict(given)
        if (name := _visit_named(sheets, row, record, names)) is None:
            continue
        pins = needs[position[name]].setdefault("pins", [])
        for day in record.get("day", [None]):
            row.mark((*paths[position[name]], "pins", len(pins)), sheets.findings)
            pins.append(record | {"day": day})


def _care_patterns(sheets: Sheets, listed: Records, names: Names, path: Path) -> list[Record]:
    patterns: dict[str, Record] = {}
    labels = Names("pattern", is_open=True)
    for row, given in listed:
        record = dict(given)
        label = labels.find(record["pattern"])
        pattern = patterns.setdefault(label, {})
        here = (*path, "care_patterns", list(patterns).index(label))
        sheets.findings.sources.setdefault(here, row.place)
        if len(row.cells) == 2 or (name := _visit_named(sheets, row, record, names)) is None:
            continue
        if name in pattern:
            sheets.error(row.at("visit"), "the pattern has this visit already")
        pattern[name] = record.get("days", [])
        sheets.findings.sources[(*here, name)] = row.at("days")
    return list(patterns.values())
