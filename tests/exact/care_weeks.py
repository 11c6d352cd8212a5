"""Seeded instances of two days and a few visits, to which the rules of real care are added.

Each rule draws from a stream of its own, so an instance without it is otherwise the same.
"""

from random import Random

from care_shapes import (
    COMPANIONS,
    DAY,
    all_shifts,
    all_visits,
    opening,
    plain_week,
    random_table,
    weigh,
)

RULES = {}
NEEDS = {
    "one_visit_at_a_time": {"close_visits", "visits_may_overlap"},
    "time_between_visits": {"close_visits"},
    "time_critical": {"scarce_staff"},
    "priority": {"scarce_staff"},
    "optional_where_it_fits": {"hard_shift_ends", "scarce_staff"},
    "optional_at_a_price": {"hard_shift_ends", "scarce_staff"},
    "optional_patient": {"hard_shift_ends", "scarce_staff"},
    "weekends_and_nights": {"late_evening"},
    "earlier_work": {"usual_limits"},
    "earlier_visits": {"daily_dose"},
}


def rule(change):
    RULES[change.__name__] = change
    return change


def care_week(seed, names):
    data = plain_week(Random(seed))
    for name, change in (COMPANIONS | RULES).items():
        if name in names:
            change(data, Random(f"{name} {seed}"))
    return data


def others(name, seed):
    """A few more rules for the instance that is about this one."""
    random = Random(f"others {name} {seed}")
    names = random.sample(sorted(RULES), random.randint(0, 4))
    names += random.sample(sorted(COMPANIONS), random.randint(0, 3))
    return set(names).union(*(NEEDS.get(one, ()) for one in (name, *names))) - {name}


def _history(data, key):
    return data.setdefault("history", {}).setdefault(key, [])


@rule
def one_visit_at_a_time(data, _random):
    data["rules"]["visits_may_overlap"] = False


@rule
def time_between_visits(data, random):
    data["patients"][0]["time_between_visits"] = random.randrange(10, 120)


@rule
def after_at_least(data, random):
    first, second = data["patients"][0]["visits"]
    reach = second["time_windows"][0][1] - opening(first)
    second["after"] = {"visit": "x", "min": max(reach - random.randrange(0, 90), 0)}


@rule
def after_at_most(data, random):
    first, second = data["patients"][0]["visits"]
    after = second.setdefault("after", {"visit": "x", "min": 0})
    after["max"] = max(after["min"], opening(second) - opening(first) - 40, 30) + random.randrange(
        30
    )


@rule
def after_the_day_before(data, random):
    first, second = data["patients"][0]["visits"]
    overnight = DAY + opening(first) - opening(second)
    first["after"] = {"visit": "y", "min": overnight + random.randrange(20, 90)}
    if 0 not in second["days"] or opening(second) <= opening(first) or random.random() < 0.4:
        first["after"] = {"visit": "x", "min": DAY + random.randrange(10, 70)}


@rule
def time_critical(data, random):
    for visit in random.sample(all_visits(data), 2):
        visit["time_critical"] = True


@rule
def priority(data, random):
    data["patients"][0]["priority"] = 5
    for visit in random.sample(all_visits(data), 2):
        visit["priority"] = random.choice((1, 5))


@rule
def optional_where_it_fits(data, random):
    for visit in random.sample(all_visits(data), 2):
        visit["optional"] = True


@rule
def optional_at_a_price(data, random):
    weigh(data, unscheduled_visits=random.choice((20, 60, 300)))
    for visit in random.sample(all_visits(data), 2):
        visit["optional"] = True


@rule
def optional_patient(data, random):
    patient = data["patients"][random.randrange(2)]
    patient["optional"] = not any(visit.get("optional") for visit in all_visits(data))
    if random.random() < 0.5:
        weigh(data, optional_patients=random.choice((30, 300)))


@rule
def steady_times(data, random):
    weigh(data, start_spread=random.choice((0.5, 1, 3)))


@rule
def transport(data, random):
    data["caregivers"][0]["transport"] = random.choice(("bicycle", "foot"))
    if random.random() < 0.5:
        data["kilometres"] = random_table(random, 1, 4)


@rule
def own_travel_table(data, random):
    kind, key = random.choice((("bicycle", "cycling_distances"), ("foot", "walking_distances")))
    data["caregivers"][-1]["transport"] = kind
    data[key] = random_table(random, 3, 40)


@rule
def parking(data, random):
    data["rules"]["parking_time"] = random.randint(3, 12)


@rule
def own_time(data, random):
    data["rules"]["commute"] = "own_time"
    for shift in all_shifts(data):
        if random.random() < 0.3:
            shift["earliest_departure"] = shift["start"] + random.randrange(-10, 50)


def _owe_breaks(data, random, **keys):
    data["lunch_breaks"] = data.get("lunch_breaks", {"min_duration": random.randint(15, 30)}) | keys
    for caregiver in data["caregivers"]:
        caregiver["lunch_break"] = True
    if random.random() < 0.25:
        weigh(data, missed_lunch_break=random.choice((10, 50)))


@rule
def longest_stretch(data, random):
    _owe_breaks(data, random, due_after=random.randrange(70, 150))


@rule
def break_window(data, random):
    opens = random.choice((540, 600, 780, 960))
    _owe_breaks(data, random, start=opens, end=opens + random.randrange(40, 100))


@rule
def daily_rest(data, random):
    evening = any(shift["end"] > 1200 for shift in all_shifts(data))
    data["rules"]["daily_rest"] = random.randrange(*((560, 760) if evening else (1150, 1330)))


@rule
def guaranteed_hours(data, random):
    weigh(data, unused_guaranteed_time=random.choice((0.3, 0.5, 1)))
    data["rules"]["contract_counts"] = random.choice(("span", "span", "service"))
    for caregiver in data["caregivers"]:
        caregiver["guaranteed_time"] = random.randrange(60, 300)


@rule
def weekends_and_nights(data, random):
    data["rules"]["weekend_days"] = [1]
    for caregiver in data["caregivers"]:
        caregiver["works_weekends"] = random.random() < 0.3
        caregiver["works_nights"] = random.random() < 0.5


def _absence(random):
    start = random.randrange(440, 800)
    hours = {"start": start, "end": start + random.randrange(20, 120)}
    return {"day": random.randrange(2)} | (hours if random.random() < 0.85 else {})


@rule
def caregiver_absence(data, random):
    caregiver = data["caregivers"][0]
    caregiver["absences"] = [_absence(random), _absence(random), {"day": 5}]
    # The parts' shares of these would not be whole minutes.
    for shift in caregiver["shifts"]:
        for key in ("min_time", "regular_time", "max_time"):
            shift.pop(key, None)


@rule
def patient_absence(data, random):
    for patient in data["patients"]:
        patient["absences"] = [_absence(random), {"day": -2}]


@rule
def first_and_last_days(data, random):
    for people in (data["caregivers"], data["patients"]):
        random.choice(people).update(
            random.choice(({"first_day": 1, "last_day": 9}, {"first_day": -3, "last_day": 0}))
        )


@rule
def earlier_work(data, random):
    rest = data["rules"]["daily_rest"]
    for caregiver in data["caregivers"]:
        work = {"days_in_a_row": random.randrange(3), "last_end": random.randrange(460, 600) - rest}
        _history(data, "work").append({"caregiver": caregiver["id"]} | work)


@rule
def earlier_visits(data, random):
    patient = data["patients"][0]
    for visit in patient["visits"]:
        start = opening(visit) + random.randrange(60)
        earlier = {"visit": visit["id"], "day": -1, "start": start, "end": start + 30}
        _history(data, "visits").append({"patient": "p"} | earlier)
