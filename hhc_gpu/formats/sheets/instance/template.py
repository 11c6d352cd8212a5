"""The made-up week that `hhc template` fills its workbook with."""

import datetime
from typing import Any

from hhc_gpu.model import Instance
from hhc_gpu.model.instance import FORMAT_VERSION

MON_WED_FRI, WEEKDAYS, DAILY = [0, 2, 4], list(range(5)), list(range(7))


def example_week(today: datetime.date) -> Instance:
    """Eight patients and four caregivers, from the next Monday on.

    Nothing outside the three lists refers to them, so their rows can simply be replaced.
    """
    care, medication = {"service": "personal care"}, {"service": "medication"}
    meal, wound = {"service": "meal"}, {"service": "wound care"}
    one_after_another = {"type": "sequential", "distance": [30, 60], "same_caregiver": "may"}
    after_morning = {"visit": "morning", "min": 180, "max": 300}
    twice_a_day = [
        {"id": "morning", **_visit([care], DAILY, 8, 10)},
        {"id": "lunch", **_visit([meal], WEEKDAYS, 11.5, 13), "after": after_morning},
    ]
    by_two = _visit([care | {"duration": 60, "caregivers": 2}], [1, 3], 9, 11)
    in_order = _visit([meal, medication], MON_WED_FRI, 11.5, 13.5)
    by_pattern = _visit([care], [], 9, 12) | {"patterns": [[0, 3], [1, 4]]}
    wishes = {"preferred_window": [510, 540], "soft_preferences": {"female": True}}
    patients = [
        _patient(1, 7.652, 45.081, **_visit([care], MON_WED_FRI, 8, 9.5), **wishes),
        _patient(2, 7.701, 45.058, visits=twice_a_day, time_between_visits=60),
        _patient(3, 7.668, 45.039, **by_two, instructions="Ring twice; the door is at the side."),
        _patient(4, 7.713, 45.092, required_services=[wound], frequency=2, days=WEEKDAYS),
        _patient(5, 7.634, 45.062, **in_order, synchronization=one_after_another),
        _patient(6, 7.689, 45.104, **by_pattern, strict_preferences={"female": True}),
        _patient(
            7,
            7.645,
            45.027,
            **_visit([medication], DAILY, 8.5, 10.5),
            time_critical=True,
            priority=1,
        ),
        _patient(8, 7.722, 45.071, **_visit([wound], [2], 13, 15), max_caregivers=1),
    ]
    skills = ["personal care", "meal", "medication"]
    nursing = [*skills, "wound care"]
    caregivers = [
        _caregiver(1, nursing, WEEKDAYS, 8, 16, lunch_break=True, traits=["female"]),
        _caregiver(2, skills, WEEKDAYS, 8, 14, regular_time=25 * 60, guaranteed_time=8 * 60),
        _caregiver(3, skills[:2], [1, 3], 8, 13, traits=["female"], transport="bicycle"),
        _caregiver(4, nursing, [5, 6], 8, 12),
    ]
    metadata = {"name": "A made-up example week", "time_zone": "Europe/Rome"}
    monday = today + datetime.timedelta(7 - today.weekday())
    durations = zip(nursing, (45, 30, 15, 30), strict=True)
    week = {
        "format_version": FORMAT_VERSION,
        "metadata": metadata | {"start_date": monday, "priorities": "balanced"},
        "days": 7,
        "terminal_points": [{"id": "Office", "location": [7.678, 45.068]}],
        "services": [{"id": name, "default_duration": minutes} for name, minutes in durations],
        "caregivers": caregivers,
        "patients": patients,
        "lunch_breaks": {"min_duration": 30, "due_after": 360},
        "travel_estimate": {"speed_kmh": 25},
    }
    return Instance.model_validate(week)


def _visit(services: list[Any], days: list[int], start: float, end: float) -> dict[str, Any]:
    """A visit whose window is from hour `start` to hour `end`."""
    return {"required_services": services, "days": days, "time_windows": [[start * 60, end * 60]]}


def _patient(number: int, longitude: float, latitude: float, **keys: Any) -> dict[str, Any]:
    who = {"id": f"P{number}", "name": f"Patient {number}", "location": [longitude, latitude]}
    return who | {"address": f"{number} Example Street"} | keys


def _caregiver(
    number: int, skills: list[str], days: list[int], start: int, end: int, **keys: Any
) -> dict[str, Any]:
    who = {"id": f"C{number}", "name": f"Caregiver {number}", "abilities": skills, "days": days}
    return who | {"departing_point": "Office", "working_shift": [start * 60, end * 60]} | keys
