"""A caregiver's week on one page, and a patient's schedule. Both go by the calendar's days."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from hhc_gpu.model import Caregiver, Patient
from hhc_gpu.report.absences import days_away
from hhc_gpu.report.schedule import Entry, Schedule, service_label, start_together
from hhc_gpu.report.wording import counted, length_of, name, one_line
from hhc_gpu.result import Unserved

# A week is set in the largest type that fits on A4 and on Letter. These are in points, and follow
# the rules for `.week` in sheets.css.
TYPE_SIZES = (10, 9, 8, 7, 6)
COLUMN_WIDTH, PAGE_HEIGHT = 250, 640
# And these are in multiples of the type size.
TIME_WIDTH, LETTER_WIDTH, LINE_HEIGHT, HEADING_HEIGHT = 7.2, 0.56, 1.35, 2.4


@dataclass(frozen=True)
class Item:
    """A line of a day. `start` orders it."""

    start: float
    time: str
    who: str
    what: str


@dataclass
class Handout:
    """Some days of one person. `others` are the ids of whom they meet, for the page's search."""

    person: Caregiver | Patient
    days: dict[int | None, list[Item]]  # None is a day that has not been chosen.
    others: set[str] = field(default_factory=set)
    visits: int = 0
    care: float = 0

    @property
    def summary(self) -> str:
        return f"{counted(self.visits, 'visit')} · {length_of(self.care)} of care"

    @property
    def type_size(self) -> int:
        fitting = (size for size in TYPE_SIZES if self._height(size) <= PAGE_HEIGHT)
        return next(fitting, TYPE_SIZES[-1])

    def _height(self, size: int) -> float:
        """An estimate, with each day's items in two columns."""
        letters = (COLUMN_WIDTH / size - TIME_WIDTH) / LETTER_WIDTH
        height = 0.0
        for items in self.days.values():
            lines = [math.ceil((len(i.who) + len(i.what) + 1) / letters) for i in items] or [1]
            height += HEADING_HEIGHT + LINE_HEIGHT * (sum(lines) + max(lines)) / 2
        return height * size

    def add(self, day: int | None, item: Item) -> None:
        self.days.setdefault(day, []).append(item)

    def put_in_order(self) -> None:
        days = sorted(self.days.items(), key=lambda pair: math.inf if pair[0] is None else pair[0])
        self.days = {day: sorted(items, key=lambda item: item.start) for day, items in days}


def caregiver_weeks(schedule: Schedule) -> list[Handout]:
    """One for each caregiver and each seven days. A last night stays with the week before it."""
    days = schedule.instance.days
    weeks = {
        key: [
            Handout(caregiver, {day: [] for day in range(first, min(first + 7, days))})
            for first in range(0, days, 7)
        ]
        for key, caregiver in schedule.caregivers.items()
    }
    for entry in schedule.entries:
        if entry.kind in ("visit", "break", "rest"):
            day = entry.real_day
            week = weeks[entry.caregiver.id][min(max(day, 0), days - 1) // 7]
            week.add(day, Item(entry.start, _times(schedule, entry), *_work(schedule, entry)))
            if entry.care:
                week.others.add(entry.care.patient.id)
                week.visits += 1
                week.care += entry.end - entry.start
    for key, own in weeks.items():
        for day, item in _away(schedule, schedule.caregivers[key]):
            own[day // 7].add(day, item)
        for week in own:
            week.put_in_order()
    return [week for own in weeks.values() for week in own]


def _work(schedule: Schedule, entry: Entry) -> tuple[str, str]:
    if (care := entry.care) is None:
        what = "Break" if entry.kind == "break" else "Sleep-in rest"
        return "", f"{what} at {schedule.place_name(entry.place)}"
    parts = [service_label(care), "time critical" if care.time_critical else ""]
    if partners := [name(o.caregiver) for o in care.others if start_together(entry, o)]:
        parts.append(f"with {' and '.join(partners)}")
    return name(care.patient), ", ".join(filter(None, parts))


def patient_schedules(schedule: Schedule, unserved: Sequence[Unserved]) -> list[Handout]:
    """One for each patient, with nothing about any other. A team's visit is one item."""
    handouts = {key: Handout(patient, {}) for key, patient in schedule.patients.items()}
    teams: dict[tuple[str, int, Item], list[Caregiver]] = defaultdict(list)
    for entry, care in schedule.visits:
        item = Item(entry.start, _times(schedule, entry), "", service_label(care))
        teams[care.patient.id, entry.real_day, item].append(entry.caregiver)
    for (patient, day, item), team in teams.items():
        who = " and ".join(map(name, team))
        handouts[patient].add(day, Item(item.start, item.time, who, item.what))
        handouts[patient].others.update(caregiver.id for caregiver in team)
    for missing in unserved:
        if not missing.optional:
            what = one_line(missing.visit) or "visit"
            handouts[missing.patient].add(missing.day, Item(math.inf, "", "Not yet arranged", what))
    for handout in handouts.values():
        for day, item in _away(schedule, handout.person):
            handout.add(day, item)
        handout.put_in_order()
    return list(handouts.values())


def _times(schedule: Schedule, entry: Entry) -> str:
    """By the clock alone, to stay narrow. The heading above has the day of its start."""
    return f"{schedule.clock.time(entry.start)}\N{EN DASH}{schedule.clock.time(entry.end)}"


def _away(schedule: Schedule, person: Caregiver | Patient) -> Iterator[tuple[int, Item]]:
    """Without the reason, which whoever sees the page need not know."""
    for away in days_away(schedule.instance, person):
        time = schedule.clock.interval(away.start, away.end, away.day)
        yield away.day, Item(away.start, "All day" if away.is_whole_day else time, "", "Away")
