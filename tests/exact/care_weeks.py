"""Seeded instances of two days and a few visits, to which the rules of real care are added.

Each rule draws from a stream of its own, so an instance without it is otherwise the same.
"""

from random import Random

DAY = 1440
RULES = {}
COMPANIONS = {}  # Older rules, and shapes of a week that give the rules something to do.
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


def companion(change):
    COMPANIONS[change.__name__] = change
    return change


def care_week(seed, names):
    data = _plain_week(Random(seed))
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


def _table(random, low, high):
    return [[random.randint(low, high) * (a != b) for b in range(5)] for a in range(5)]


def _plain_week(random):
    def visit(name, opens, days):
        opens += random.randrange(0, 90)
        return {
            "id": name,
            "days": days,
            "time_windows": [[opens, opens + random.randrange(60, 130)]],
            "required_services": [{"service": "care", "duration": random.randrange(25, 60)}],
        }

    def shift(day):
        start = random.randrange(420, 520)
        return {"day": day, "start": start, "end": start + random.randrange(200, 420)}

    second_day = random.choice(([0], [1], [0, 1]))
    visits = {
        "p": [visit("x", 450, [0, 1]), visit("y", random.choice((460, 600)), second_day)],
        "q": [visit("x", random.choice((450, 560, 680)), random.choice(([0], [0, 1])))],
        "r": [visit("x", random.choice((450, 560, 680)), [random.randrange(2)])],
    }
    weights = {"travel_time": 1, "total_tardiness": random.choice((1, 4))}
    weights |= {"total_extra_time": random.choice((2, "HARD"))}
    weights |= {"total_waiting_time": random.choice((0, 0.5))}
    return {
        "metadata": {"cost_components": weights},
        "days": 2,
        "terminal_points": [
            {"id": name, "distance_matrix_index": n} for n, name in enumerate("ab")
        ],
        "services": [{"id": "care"}],
        "caregivers": [
            {"id": n, "abilities": ["care"], "departing_point": n, "shifts": [shift(0), shift(1)]}
            for n in "ab"
        ],
        "patients": [
            {"id": name, "distance_matrix_index": n, "visits": own}
            for n, (name, own) in enumerate(visits.items(), 2)
        ],
        "distances": _table(random, 4, 25),
        "rules": {},
    }


def _weigh(data, **weights):
    data["metadata"]["cost_components"] |= weights


def _visits(data):
    return [visit for patient in data["patients"] for visit in patient["visits"]]


def _shifts(data):
    return [shift for caregiver in data["caregivers"] for shift in caregiver["shifts"]]


def _move(visit, opens):
    ((old, closes),) = visit["time_windows"]
    visit["time_windows"] = [[opens, opens + closes - old]]


def _opens(visit):
    return visit["time_windows"][0][0]


def _history(data, key):
    return data.setdefault("history", {}).setdefault(key, [])


@companion
def scarce_staff(data, random):
    """One caregiver has too much to do."""
    del data["caregivers"][1]
    for visit in _visits(data):
        _move(visit, random.randrange(480, 540))
    for shift in _shifts(data):
        shift["end"] = random.randrange(600, 680)


@companion
def late_evening(data, random):
    """The last patient is seen late on the first day, in a shift that lasts until then."""
    (visit,) = data["patients"][2]["visits"]
    visit["days"] = [0]
    _move(visit, random.randrange(1180, 1420))
    shifts = data["caregivers"][0]["shifts"]
    if random.random() < 0.5:
        shifts.insert(1, {"day": 0, "start": 1150, "end": 1600})
    else:
        shifts[0]["end"] = 1600


@companion
def windows_bound_ends(data, _random):
    data["metadata"]["time_window_met"] = "at_service_end"


@companion
def hard_windows(data, _random):
    _weigh(data, total_tardiness="HARD")


@companion
def double_up(data, random):
    random.choice(_visits(data))["required_services"][0]["caregivers"] = 2


@companion
def free_day(data, _random):
    data["patients"][1]["visits"][0] |= {"days": [0, 1], "frequency": 1}


@companion
def contracts(data, random):
    _weigh(data, weekly_overtime=1.5, daily_overtime=0.5)
    for caregiver in data["caregivers"]:
        caregiver["regular_time"] = random.randrange(60, 300)
        caregiver["max_time"] = random.randrange(400, 600)
    for shift in data["caregivers"][-1]["shifts"]:
        shift["regular_time"] = random.randrange(60, 150)
        shift["max_time"] = random.randrange(150, 300)


@companion
def least_shift(data, random):
    for shift in data["caregivers"][-1]["shifts"]:
        shift["min_time"] = random.randrange(70, 140)


@companion
def continuity(data, random):
    _weigh(data, continuity=random.choice((10, 40)), shifts_used=random.choice((0, 15)))


@companion
def shared_building(data, random):
    """Two patients, or a patient and a caregiver, share a row. It has travel inside it."""
    row = random.choice((0, 2, 2))
    data["patients"][1]["distance_matrix_index"] = row
    data["distances"][row][row] = random.choice((0, 2))


@companion
def travel_within_a_home(data, _random):
    data["distances"][2][2] = 7


@companion
def hard_shift_ends(data, _random):
    _weigh(data, total_extra_time="HARD")


@companion
def usual_limits(data, _random):
    data["rules"] |= {"daily_rest": 660, "max_consecutive_days": 3}


@companion
def daily_dose(data, _random):
    data["patients"][0]["visits"][0]["after"] = {"visit": "x", "min": DAY - 10}


@companion
def close_visits(data, random):
    first, second = data["patients"][0]["visits"]
    opens = _opens(first)
    for visit in (first, second):
        minutes = visit["required_services"][0]["duration"]
        at_end = "time_window_met" in data["metadata"]
        visit["time_windows"] = [[opens, opens + minutes * at_end + random.randrange(10, 60)]]


@companion
def visits_may_overlap(data, _random):
    data["rules"]["visits_may_overlap"] = True


@rule
def one_visit_at_a_time(data, _random):
    data["rules"]["visits_may_overlap"] = False


@rule
def time_between_visits(data, random):
    data["patients"][0]["time_between_visits"] = random.randrange(10, 120)


@rule
def after_at_least(data, random):
    first, second = data["patients"][0]["visits"]
    reach = second["time_windows"][0][1] - _opens(first)
    second["after"] = {"visit": "x", "min": max(reach - random.randrange(0, 90), 0)}


@rule
def after_at_most(data, random):
    first, second = data["patients"][0]["visits"]
    after = second.setdefault("after", {"visit": "x", "min": 0})
    after["max"] = max(after["min"], _opens(second) - _opens(first) - 40, 30) + random.randrange(30)


@rule
def after_the_day_before(data, random):
    first, second = data["patients"][0]["visits"]
    overnight = DAY + _opens(first) - _opens(second)
    first["after"] = {"visit": "y", "min": overnight + random.randrange(20, 90)}
    if 0 not in second["days"] or _opens(second) <= _opens(first) or random.random() < 0.4:
        first["after"] = {"visit": "x", "min": DAY + random.randrange(10, 70)}


@rule
def time_critical(data, random):
    for visit in random.sample(_visits(data), 2):
        visit["time_critical"] = True


@rule
def priority(data, random):
    data["patients"][0]["priority"] = 5
    for visit in random.sample(_visits(data), 2):
        visit["priority"] = random.choice((1, 5))


@rule
def optional_where_it_fits(data, random):
    for visit in random.sample(_visits(data), 2):
        visit["optional"] = True


@rule
def optional_at_a_price(data, random):
    _weigh(data, unscheduled_visits=random.choice((20, 60, 300)))
    for visit in random.sample(_visits(data), 2):
        visit["optional"] = True


@rule
def optional_patient(data, random):
    patient = data["patients"][random.randrange(2)]
    patient["optional"] = not any(visit.get("optional") for visit in _visits(data))
    if random.random() < 0.5:
        _weigh(data, optional_patients=random.choice((30, 300)))


@rule
def steady_times(data, random):
    _weigh(data, start_spread=random.choice((0.5, 1, 3)))


@rule
def transport(data, random):
    data["caregivers"][0]["transport"] = random.choice(("bicycle", "foot"))
    if random.random() < 0.5:
        data["kilometres"] = _table(random, 1, 4)


@rule
def own_travel_table(data, random):
    kind, key = random.choice((("bicycle", "cycling_distances"), ("foot", "walking_distances")))
    data["caregivers"][-1]["transport"] = kind
    data[key] = _table(random, 3, 40)


@rule
def parking(data, random):
    data["rules"]["parking_time"] = random.randint(3, 12)


@rule
def own_time(data, random):
    data["rules"]["commute"] = "own_time"
    for shift in _shifts(data):
        if random.random() < 0.3:
            shift["earliest_departure"] = shift["start"] + random.randrange(-10, 50)


def _owe_breaks(data, random, **keys):
    data["lunch_breaks"] = data.get("lunch_breaks", {"min_duration": random.randint(15, 30)}) | keys
    for caregiver in data["caregivers"]:
        caregiver["lunch_break"] = True
    if random.random() < 0.25:
        _weigh(data, missed_lunch_break=random.choice((10, 50)))


@rule
def longest_stretch(data, random):
    _owe_breaks(data, random, due_after=random.randrange(70, 150))


@rule
def break_window(data, random):
    opens = random.choice((540, 600, 780, 960))
    _owe_breaks(data, random, start=opens, end=opens + random.randrange(40, 100))


@rule
def daily_rest(data, random):
    evening = any(shift["end"] > 1200 for shift in _shifts(data))
    data["rules"]["daily_rest"] = random.randrange(*((560, 760) if evening else (1150, 1330)))


@rule
def guaranteed_hours(data, random):
    _weigh(data, unused_guaranteed_time=random.choice((0.3, 0.5, 1)))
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
        start = _opens(visit) + random.randrange(60)
        earlier = {"visit": visit["id"], "day": -1, "start": start, "end": start + 30}
        _history(data, "visits").append({"patient": "p"} | earlier)
