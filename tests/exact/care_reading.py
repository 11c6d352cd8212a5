"""An instance's JSON as docs/rules.md reads it, in whole minutes from the start of day 0.

It asks the package for nothing, so that the exact model is a second opinion.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

DAY = 1440
TABLES = {"car": "distances", "bicycle": "cycling_distances", "foot": "walking_distances"}
SPEEDS = {"car": 30, "bicycle": 15, "foot": Fraction("4.8")}


@dataclass(eq=False)
class Shift:
    caregiver: dict
    stated: dict
    start: int
    end: int
    is_part: bool  # Of a split day, or of a shift that an absence has cut.
    number: int = 0
    last_return: int = 0

    @property
    def day(self):
        return self.stated["day"]


@dataclass(eq=False)
class Occurrence:
    patient: dict
    visit: dict
    day: int
    opens: int
    latest: int  # The last start that is on time.
    duration: int

    @property
    def team(self):
        return self.visit["required_services"][0].get("caregivers", 1)

    @property
    def priority(self):
        return self.visit.get("priority") or self.patient.get("priority") or math.inf

    @property
    def optional_under(self):
        """The component that counts it if it is left out, or None if it is mandatory."""
        if self.patient.get("optional"):
            return "optional_patients"
        return "unscheduled_visits" if self.visit.get("optional") else None


def end_of_time(data):
    return DAY * (data["days"] + 1)


def absences(person):
    return sorted(
        (DAY * away["day"] + away.get("start", 0), DAY * away["day"] + away.get("end", DAY))
        for away in person.get("absences", ())
    )


def is_enrolled(person, day):
    return person.get("first_day", day) <= day <= person.get("last_day", day)


def shifts(data, caregiver):
    found, days = [], [stated["day"] for stated in caregiver["shifts"]]
    for stated in caregiver["shifts"]:
        whole = (DAY * stated["day"] + stated["start"], DAY * stated["day"] + stated["end"])
        parts = [whole] if is_enrolled(caregiver, stated["day"]) else []
        for leaves, is_back in absences(caregiver):
            cut = [p for a, b in parts for p in ((a, min(b, leaves)), (max(a, is_back), b))]
            parts = [(a, b) for a, b in cut if a < b]
        split = days.count(stated["day"]) > 1
        found += [Shift(caregiver, stated, *part, split or part != whole) for part in parts]
    for shift in found:
        bars = [leaves for leaves, _ in absences(caregiver) if leaves >= shift.end]
        shift.last_return = min([*bars, end_of_time(data)])
    for shift, following in pairwise(found):
        shift.last_return = min(shift.last_return, following.start)
        following.number = shift.number + 1 if shift.day == following.day else 0
    return found


def bounds_end(data):
    return data["metadata"].get("time_window_met") == "at_service_end"


def occurrence(data, patient, visit, day):
    ((opens, closes),) = visit["time_windows"]
    duration = visit["required_services"][0]["duration"]
    latest = closes - duration * bounds_end(data)
    return Occurrence(patient, visit, day, DAY * day + opens, DAY * day + latest, duration)


def due_occurrences(data, patient, visit):
    possible = [occurrence(data, patient, visit, day) for day in visit["days"]]
    return [
        one
        for one in possible
        if is_enrolled(patient, one.day)
        and not any(a < one.latest + one.duration and one.opens < b for a, b in absences(patient))
    ]


def day_of_named_visit(data, one):
    """The day whose occurrence of the named visit this one's `after` counts from."""
    after = one.visit["after"]
    (visit,) = [visit for visit in one.patient["visits"] if visit["id"] == after["visit"]]
    named = occurrence(data, one.patient, visit, one.day)
    closes = DAY * one.day + one.visit["time_windows"][0][1]
    comes_later = named.opens > one.opens and named.opens + after["min"] > closes
    return one.day - (visit is one.visit or comes_later)


def least_gap(data, one, other):
    """The minutes between two occurrences of a patient, or None if they may overlap."""
    if (gap := one.patient.get("time_between_visits")) is not None:
        return gap
    in_turn = one.opens + one.duration <= other.latest or other.opens + other.duration <= one.latest
    return 0 if in_turn and not data["rules"].get("visits_may_overlap") else None


def leg(data, caregiver, origin, target):
    """The minutes between two patients. None stands for the caregiver's home."""
    if origin is target:
        return 0
    (home,) = [p for p in data["terminal_points"] if p["id"] == caregiver["departing_point"]]
    a, b, own = (place["distance_matrix_index"] for place in (origin or home, target or home, home))
    kind, by_car = caregiver.get("transport", "car"), data["distances"]
    if kind == "car":
        elsewhere = not any(row == b or by_car[row][b] == 0 for row in (a, own))
        return by_car[a][b] + data["rules"].get("parking_time", 0) * elsewhere
    if TABLES[kind] in data:
        return data[TABLES[kind]][a][b]
    if "kilometres" in data:
        return math.ceil(Fraction(60 * data["kilometres"][a][b]) / SPEEDS[kind])
    return math.ceil(Fraction(by_car[a][b] * SPEEDS["car"]) / SPEEDS[kind])


def break_starts(data, shift):
    """The first and last start of the shift's break, or None if it takes none."""
    rule = data.get("lunch_breaks")
    if not rule or not shift.caregiver.get("lunch_break"):
        return None
    opens = DAY * shift.day + rule.get("start", 0)
    closes = DAY * shift.day + rule.get("end", end_of_time(data))
    if shift.start < closes and opens < shift.end:
        return opens, closes - rule["min_duration"] * bounds_end(data)
    return None if shift.is_part and "due_after" not in rule else (0, end_of_time(data))


def barred_starts(data, caregiver):
    """The times, each from one minute up to another, at which they start no service."""
    rules, barred = data["rules"], []
    if not caregiver.get("works_weekends", True):
        barred += [(DAY * day, DAY * (day + 1)) for day in rules["weekend_days"]]
    if not caregiver.get("works_nights", True):
        barred += [(DAY * day - 120, DAY * day + 360) for day in range(data["days"] + 2)]
    return barred


def may_serve(data, shift, one):
    runs_into = shift.day < one.day and DAY * one.day < shift.end
    closes = DAY * one.day + one.visit["time_windows"][0][1]
    days = set(range(one.opens // DAY, closes // DAY + 1))
    in_weekend = days <= set(data["rules"].get("weekend_days", ()))
    willing = shift.caregiver.get("works_weekends", True) or not in_weekend
    return willing and (shift.day == one.day or runs_into)


def factors(levels, most=256):
    """What each of the levels in use counts for. The least comes first."""
    ordered = sorted(set(levels), reverse=True)
    step = min(16, most ** (1 / max(len(ordered) - 1, 1)))
    return {level: round(step**n) for n, level in enumerate(ordered)}
