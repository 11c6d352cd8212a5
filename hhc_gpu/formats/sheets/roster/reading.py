"""A roster, perhaps edited by hand, to a plan. Whether it keeps the rules is for `check` to say."""

import datetime
import logging
import re
from contextlib import suppress
from pathlib import Path

from hhc_gpu.errors import InputError
from hhc_gpu.formats.json.plan_reader import with_visit
from hhc_gpu.formats.sheets.files.csv_files import read_csv
from hhc_gpu.formats.sheets.files.sheet import InputSheet
from hhc_gpu.formats.sheets.files.workbook_reader import is_workbook, read_workbook
from hhc_gpu.formats.sheets.instance.people import Records
from hhc_gpu.formats.sheets.roster import columns as roster
from hhc_gpu.formats.sheets.roster import dates
from hhc_gpu.formats.sheets.tables import Findings, Record, Row, read_rows
from hhc_gpu.formats.sheets.values import clock
from hhc_gpu.formats.sheets.values.cell_types import Context
from hhc_gpu.formats.sheets.values.cells import CellError
from hhc_gpu.formats.sheets.values.days import Calendar
from hhc_gpu.formats.sheets.values.names import Names
from hhc_gpu.model import Instance, Plan, Route, Stop, horizon
from hhc_gpu.model.plan import BREAK

MAX_TIME = 1e9
_TIME_KEYS = {roster.DEPART: "departure_time", roster.RETURN: "return_time"}
log = logging.getLogger("hhc_gpu")


def read_roster(path: Path, instance: Instance) -> Plan:
    """Edits may be made by caregiver or by patient. Ids that `instance` lacks are kept."""
    first, second = _sheets(path)
    dates.require_same_period(first, instance, str(path))
    return _read(path, first, second, instance)


def read_earlier_roster(path: Path, instance: Instance) -> tuple[Plan, datetime.date | None]:
    """A roster of another period, without its paid waiting, and the date of its day 0."""
    first, second = _sheets(path)
    errors = []
    # The stamp that tells which sheet was edited holds only for the right first day.
    for period in dates.earlier_periods(first, instance):
        try:
            return _read(path, first, second, period, False), period.metadata.start_date
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _read(
    path: Path,
    first: InputSheet,
    second: InputSheet | None,
    instance: Instance,
    paid_waiting: bool = True,
) -> Plan:
    reader = _Reader(instance)
    listed = reader.rows(first)
    if second is not None:
        listed = reader.reconcile(listed, second, path)
    if not paid_waiting:
        listed = [pair for pair in listed if pair[1].get("activity") not in _TIME_KEYS]
    plan = reader.plan(listed)
    if reader.findings.problems:
        raise InputError(reader.findings.problems, str(path))
    reader.findings.log_warnings(str(path))
    return plan


def _sheets(path: Path) -> tuple[InputSheet, InputSheet | None]:
    if not is_workbook(path):
        beside = roster.by_patient_path(path)
        return read_csv(path), read_csv(beside) if beside.is_file() else None
    sheets = read_workbook(path)
    first = next((sheet for sheet in sheets if roster.BY_CAREGIVER.is_called(sheet.name)), None)
    second = next((sheet for sheet in sheets if roster.BY_PATIENT.is_called(sheet.name)), None)
    if first:
        return first, second
    if second or len(sheets) == 1:
        return second or sheets[0], None
    raise InputError("it is not a roster: there is no sheet By caregiver", str(path))


class _Reader:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.findings = Findings()
        calendar = Calendar(instance.days, instance.metadata.start_date)
        periods = Names("period", (period.id for period in instance.periods))
        self.context = Context(calendar, {"period": periods})
        self.patients = {patient.id: patient for patient in instance.patients}
        self.finders = {
            "caregiver": roster.People("caregiver", instance.caregivers).find,
            "patient": roster.People("patient", instance.patients).find,
            "service": Names("service", (service.id for service in instance.services)).get,
            "period": periods.get,
        }

    def rows(self, sheet: InputSheet) -> Records:
        if not any(sheet.filled_rows()):
            self.findings.error("", "it is empty, and so not a roster")
        listed = []
        for row in read_rows(sheet, roster.BY_CAREGIVER, self.findings) or ():
            before = len(self.findings.problems)
            record = row.read(self.context, self.findings)
            for key, find in self.finders.items():
                try:
                    if key in record:
                        record[key] = find(record[key]) or record[key]
                except CellError as error:
                    self.findings.error(row.at(key), error)
            version = re.match(r"v(\d{1,9})-", record.get("stamp", ""))
            if version and int(version[1]) > roster.ROSTER_VERSION:
                cause = f"version {version[1]} is not one that this release reads; upgrade hhc-gpu"
                self.findings.error(row.at("stamp"), cause)
                return []
            if before == len(self.findings.problems) and {"caregiver", "start"} <= record.keys():
                listed.append((row, record))
        return listed

    def reconcile(self, listed: Records, sheet: InputSheet, path: Path) -> Records:
        """The visits of whichever sheet was edited. The stamp says what both held at first."""
        others = self.rows(sheet)
        ours, theirs = (roster.fingerprint(r for _, r in rows) for rows in (listed, others))
        written = [
            {record["stamp"].partition("-")[2] for _, record in rows if "stamp" in record}
            for rows in (listed, others)
        ]
        is_stale = written[0] and written[1] and not written[0] & written[1]
        if ours == theirs or theirs in written[1] or is_stale or self.findings.problems:
            return listed
        if ours in written[0]:
            log.warning("%s: the visits are taken from %s, which was edited", path, sheet.label)
            not_visits = (p for p in listed if not roster.is_visit(p[1]))
            return [*others, *not_visits]
        cause = "this and the roster by caregiver were both edited, and differ; delete this one"
        self.findings.error(sheet.label, cause)
        return listed

    def plan(self, listed: Records) -> Plan:
        shifts = roster.Shifts(self.instance)
        routes: dict[tuple[str, int, int], Record] = {}
        for row, written in listed:
            if not self._is_complete(row, written):
                continue
            record = roster.on_shift_day(written)
            who, day, start = record["caregiver"], record.get("day", 0), record["start"]
            shift = record.get("shift", shifts.at(who, day, start))
            route = routes.setdefault((who, day, shift), {"stops": []})
            key = _TIME_KEYS.get(record.get("activity", ""))
            if key in route:
                self.findings.error(row.at("activity"), "the shift has such a row already")
            elif key:
                route[key] = start
            elif stop := self._stop(row, record, day):
                route["stops"].append(stop)
        for route in routes.values():
            route["stops"].sort(key=lambda stop: (stop.start, stop.end))
        order = {caregiver.id: index for index, caregiver in enumerate(self.instance.caregivers)}
        keys = sorted(routes, key=lambda key: (order.get(key[0], len(order)), key))
        built = (Route(caregiver_id=k[0], day=k[1], shift=k[2], **routes[k]) for k in keys)
        return Plan(routes=tuple(built))

    def _is_complete(self, row: Row, record: Record) -> bool:
        at_a_home = record.get("activity", roster.VISIT) in (roster.VISIT, roster.BREAK)
        wrong = {
            "day": "day" not in record and self.instance.days > 1,
            "patient": at_a_home and not record.get("patient"),
            "caregiver": not record["caregiver"],
            "start": abs(record["start"]) > MAX_TIME,
            "end": abs(record.get("end", 0)) > MAX_TIME,
            "shift": record.get("shift", 0) < 0,
        }
        for key in filter(wrong.get, wrong):
            cause = "is out of range" if row.has(key) else "must be filled in"
            self.findings.error(row.at(key), f"the {key} {cause}")
        return not any(wrong.values())

    def _stop(self, row: Row, record: Record, day: int) -> Stop | None:
        patient, start = self.patients.get(record["patient"]), record["start"]
        visits = patient.all_visits() if patient else ()
        try:
            name = record.get("visit", "")
            name = Names("visit", (visit.id for visit in visits)).get(name) or name
        except CellError as error:
            self.findings.error(row.at("visit"), error)
            return None
        services = {
            need.service for v in visits if name in ("", v.id) for need in v.required_services
        }
        service = BREAK if record.get("activity") == roster.BREAK else record.get("service")
        if not service and len(services) != 1:
            self.findings.error(row.at("service"), "the service must be filled in")
            return None
        stop = Stop(
            patient=record["patient"],
            service=service or services.pop(),
            start=start,
            end=start,
            visit=name,
            day=None if record.get("visit_day") == day else record.get("visit_day"),
            period=record.get("period") or None,
        )
        stop = with_visit(self.instance, patient, stop, day)
        if "end" in record:
            end = record["end"]
            with suppress(CellError):  # An end before its start is for the checker to report.
                end = clock.end_after(start, end)
        elif (duration := self._duration(stop)) is not None:
            end = round(start + duration, 3)
        else:
            self.findings.error(row.at("end"), "the end must be filled in: no such visit is known")
            return None
        return stop.model_copy(update={"end": end})

    def _duration(self, stop: Stop) -> float | None:
        if stop.service == BREAK:
            return self.instance.lunch_breaks.min_duration if self.instance.lunch_breaks else None
        patient = self.patients.get(stop.patient)
        visits = [v for v in patient.all_visits() if v.id == stop.visit] if patient else []
        tasks = (task for visit in visits for task in horizon.visit_tasks(self.instance, visit))
        return next((task.duration for task in tasks if task.service == stop.service), None)
