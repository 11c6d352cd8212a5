"""What was understood of an instance, for its author to hold against what they meant."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

from hhc_gpu.cli.printing import print_table, say, say_line
from hhc_gpu.errors import Problem

if TYPE_CHECKING:
    from hhc_gpu.model import Instance

ANY_DAY, ALL_DAYS = -1, -2


def print_account(instance: "Instance") -> None:
    """Care and caregivers' hours by day. A visit by two counts once, and its hours twice."""
    from hhc_gpu.model import horizon
    from hhc_gpu.model.clock import day_name
    from hhc_gpu.model.shifts import all_shifts

    patients: dict[int, set[str]] = defaultdict(set)
    caregivers: dict[int, set[str]] = defaultdict(set)
    care: dict[int, float] = defaultdict(float)
    hours: dict[int, float] = defaultdict(float)
    visits: Counter[int] = Counter()
    for patient in instance.patients:
        for visit in patient.all_visits():
            days = [slot.day for slot in horizon.slots(instance, patient, visit)]
            times = horizon.frequency(instance, patient, visit)
            minutes = sum(task.duration for task in horizon.visit_tasks(instance, visit))
            for day in [*(days if len(days) == times else [ANY_DAY] * times), *[ALL_DAYS] * times]:
                patients[day].add(patient.id)
                visits[day] += 1
                care[day] += minutes
    without_hours = set()
    for shift in all_shifts(instance):
        if shift.end == math.inf:
            without_hours.add(shift.caregiver.id)
        for day in (shift.day, ALL_DAYS):
            caregivers[day].add(shift.caregiver.id)
            hours[day] += 0 if shift.end == math.inf else shift.end - shift.start
    names = {day: day_name(instance, day) for day in range(instance.days)}
    names |= {ANY_DAY: "Day to be chosen"} if visits[ANY_DAY] else {}
    names |= {ALL_DAYS: "All"} if len(names) > 1 else {}
    say()
    print_table(
        ("Day", "Patients", "Visits", "Hours of care", "Caregivers", "Their hours"),
        [
            (name, len(patients[day]), visits[day], round(care[day] / 60, 2))
            + (("", "") if day == ANY_DAY else (len(caregivers[day]), round(hours[day] / 60, 2)))
            for day, name in names.items()
        ],
    )
    if without_hours:
        say(f"Caregivers with no stated hours, who are free at any time: {len(without_hours):,}.")


def print_doubts(doubts: Sequence[Problem]) -> None:
    if doubts:
        say("\nThe file is probably not read as it is meant:")
    for doubt in doubts:
        say_line(f"  {doubt}")
