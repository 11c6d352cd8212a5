"""The plain week that the rules of real care are added to, and its variations."""

DAY = 1440
COMPANIONS = {}  # Older rules, and shapes of a week that give the rules something to do.


def companion(change):
    COMPANIONS[change.__name__] = change
    return change


def random_table(random, low, high):
    return [[random.randint(low, high) * (a != b) for b in range(5)] for a in range(5)]


def plain_week(random):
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
        "distances": random_table(random, 4, 25),
        "rules": {},
    }


def weigh(data, **weights):
    data["metadata"]["cost_components"] |= weights


def all_visits(data):
    return [visit for patient in data["patients"] for visit in patient["visits"]]


def all_shifts(data):
    return [shift for caregiver in data["caregivers"] for shift in caregiver["shifts"]]


def move(visit, opens):
    ((old, closes),) = visit["time_windows"]
    visit["time_windows"] = [[opens, opens + closes - old]]


def opening(visit):
    return visit["time_windows"][0][0]


@companion
def scarce_staff(data, random):
    """One caregiver has too much to do."""
    del data["caregivers"][1]
    for visit in all_visits(data):
        move(visit, random.randrange(480, 540))
    for shift in all_shifts(data):
        shift["end"] = random.randrange(600, 680)


@companion
def late_evening(data, random):
    """The last patient is seen late on the first day, in a shift that lasts until then."""
    (visit,) = data["patients"][2]["visits"]
    visit["days"] = [0]
    move(visit, random.randrange(1180, 1420))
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
    weigh(data, total_tardiness="HARD")


@companion
def double_up(data, random):
    random.choice(all_visits(data))["required_services"][0]["caregivers"] = 2


@companion
def free_day(data, _random):
    data["patients"][1]["visits"][0] |= {"days": [0, 1], "frequency": 1}


@companion
def contracts(data, random):
    weigh(data, weekly_overtime=1.5, daily_overtime=0.5)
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
    weigh(data, continuity=random.choice((10, 40)), shifts_used=random.choice((0, 15)))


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
    weigh(data, total_extra_time="HARD")


@companion
def usual_limits(data, _random):
    data["rules"] |= {"daily_rest": 660, "max_consecutive_days": 3}


@companion
def daily_dose(data, _random):
    data["patients"][0]["visits"][0]["after"] = {"visit": "x", "min": DAY - 10}


@companion
def close_visits(data, random):
    first, second = data["patients"][0]["visits"]
    opens = opening(first)
    for visit in (first, second):
        minutes = visit["required_services"][0]["duration"]
        at_end = "time_window_met" in data["metadata"]
        visit["time_windows"] = [[opens, opens + minutes * at_end + random.randrange(10, 60)]]


@companion
def visits_may_overlap(data, _random):
    data["rules"]["visits_may_overlap"] = True
