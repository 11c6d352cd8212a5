"""Made-up instances and plans, small enough to follow on paper."""

from hhc_gpu.formats.json.instances import instance_from
from hhc_gpu.model import Plan
from hhc_gpu.model.base import edited

HOSTILE = [
    "<script>window.hacked=1</script>",
    '"><img src=x onerror="window.hacked=1">',
    "</title></style></textarea><!--",
    "' onmouseover='window.hacked=1",
    "{{ 7*7 }} &amp; [bold]",
    "../x\r\nEND:VEVENT",
]


def need(service, duration, *window, caregivers=1, **more):
    service = {"service": service, "duration": duration, "caregivers": caregivers}
    return {"required_services": [service], "time_windows": [window] if window else [], **more}


def route(caregiver, *stops, **more):
    keys = ("patient", "service", "start", "end", "day")
    stops = [dict(zip(keys, stop, strict=False)) for stop in stops]
    return {"caregiver_id": caregiver, "stops": stops, **more}


def plan_of(*routes):
    return Plan.model_validate({"routes": routes})


def build(patients, caregivers, **more):
    """Every leg takes 10 minutes. Keys in `more` replace those made here."""
    places = range(len(patients) + 1)
    data = {
        "terminal_points": [{"id": "Office", "distance_matrix_index": 0, "location": [11, 45]}],
        "services": [{"id": "wash"}, {"id": "meds"}, {"id": "wound"}],
        "patients": [
            {"distance_matrix_index": i, "location": [11 + i / 50, 45 + i * i % 7 / 90], **patient}
            for i, patient in enumerate(patients, 1)
        ],
        "caregivers": [
            {"abilities": ["wash", "meds"], "departing_point": "Office", **c} for c in caregivers
        ],
        "distances": [[10 * (a != b) for b in places] for a in places],
    }
    return instance_from(data | more)


def day():
    """p1 needs two caregivers, p2 is 25 minutes late, p4 is unserved, c2 returns 20 late."""
    in_sequence = {
        "required_services": [{"service": s, "duration": 30} for s in ("wash", "meds")],
        "synchronization": {"type": "sequential", "distance": [30, 120]},
    }
    instance = build(
        [
            {"id": "p1", "name": "Patient 1", **need("wash", 30, 480, 540, caregivers=2)},
            {"id": "p2", "name": "Patiënt Ö", "address": "1 Lane A", **need("meds", 20, 480, 505)},
            {"id": "p10", "name": "Patient 10", **in_sequence},
            {"id": "p4", "name": "Patient 4", **need("wound", 30)},
        ],
        [
            {"id": "c1", "name": "Caregiver 1", "working_shift": [480, 780], "lunch_break": True},
            {"id": "c2", "name": "Caregiver 2", "working_shift": [480, 680]},
            {"id": "c3", "name": "Caregiver 3", "working_shift": [480, 780]},
        ],
        lunch_breaks={"start": 600, "end": 720, "min_duration": 30},
        metadata={
            "name": "A made-up day",
            "cost_components": {"travel_time": 1, "total_tardiness": 2, "total_extra_time": 3},
        },
    )
    return instance, plan_of(
        route(
            "c1",
            ("p1", "wash", 490, 520),
            ("p2", "meds", 530, 550),
            ("p10", "wash", 600, 630),
            ("p10", "lunch_break", 630, 660),
        ),
        route("c2", ("p1", "wash", 490, 520), ("p10", "meds", 660, 690)),
    )


def week(start_date="2027-03-22", time_zone="Europe/Rome"):
    """c1's one shift is the whole week. c2 works a night. Clocks go forward on day 6."""
    instance = build(
        [
            {"id": "p1", **need("wash", 60, 540, 540, days=[0, 6])},
            {"id": "p2", **need("meds", 30, 1320, 1320, days=[5], sleep_in=True)},
            {"id": "p3", **need("meds", 60, 1410, 1410, days=[1])},
            {"id": "p4", **need("meds", 30, 120, 120, days=[2])},
        ],
        [
            {"id": "c1", "shifts": [{"start": 0, "end": 10080}], "regular_time": 60,
             "overtime_price": 5},
            {"id": "c2", "shifts": [{"day": 1, "start": 1320, "end": 1800}]},
        ],
        days=7,
        rules={"go_home_after": 120, "contract_counts": "service"},
        metadata={"start_date": start_date, "time_zone": time_zone},
    )  # fmt: skip
    return instance, plan_of(
        route(
            "c1",
            ("p1", "wash", 540, 600),
            ("p2", "meds", 8520, 8550, 5),
            ("p1", "wash", 9180, 9240, 6),
        ),
        route("c2", ("p3", "meds", 1410, 1470), ("p4", "meds", 1560, 1590, 2), day=1),
    )


def care():
    """Three days from Monday 1 March 2027, with commutes in own time. Cy walks, 60 minutes a leg.

    Amy is at a course on Tuesday afternoon, Bo is on leave on Wednesday, and Tom is in hospital
    from Tuesday. Jean's critical doses start at 08:00, 08:10 and 09:30.
    """
    doses = need("meds", 15, 480, 600, id="Doses", days=[0, 1, 2], time_critical=True)
    wash = need("wash", 30, 600, 720, caregivers=2, id="Wash", days=[0, 1, 2])
    course = {"day": 1, "start": 780, "end": 900, "reason": "course"}
    hospital = {"day": 1, "end": 5 * 1440, "reason": "hospital"}
    hours = {"working_shift": [480, 960]}
    instance = build(
        [
            {"id": "p1", "name": "Jean Hill", "address": "1 Mill Lane", "visits": [doses],
             "instructions": "Key safe 4711\nMind the dog"},
            {"id": "p2", "name": "Tom Ash", "address": "2 High Road", "visits": [wash],
             "absences": [hospital]},
        ],
        [
            {"id": "c1", "name": "Amy", "absences": [course], "guaranteed_time": 600,
             "regular_time": 900, "lunch_break": True, **hours},
            {"id": "c2", "name": "Bo", "absences": [{"day": 2, "reason": "leave"}], **hours},
            {"id": "c3", "name": "Cy", "transport": "foot", **hours},
        ],
        days=3,
        rules={"commute": "own_time"},
        travel_estimate={"walking_speed_kmh": 5},
        lunch_breaks={"min_duration": 20, "due_after": 360},
        metadata={"start_date": "2027-03-01", "time_zone": "UTC", "priorities": "balanced"},
    )  # fmt: skip
    plan = plan_of(
        route(
            "c1",
            ("p1", "meds", 480, 495),
            ("p1", "lunch_break", 495, 515),
            ("p2", "wash", 600, 630),
        ),
        route("c2", ("p2", "wash", 600, 630)),
        route("c1", ("p1", "meds", 490, 505), day=1),
        route("c3", ("p1", "meds", 570, 585), day=2),
    )
    return instance, with_visits(plan, {"meds": "Doses", "wash": "Wash"})


def with_visits(plan, by_service):
    def named(stops):
        return tuple(edited(stop, visit=by_service.get(stop.service, "")) for stop in stops)

    return Plan(routes=tuple(edited(own, stops=named(own.stops)) for own in plan.routes))


def busy_week(calls_by_day, name="Margaret Featherstone"):
    """One caregiver's calls, by day. All of them need a second caregiver."""
    patients = [
        {"id": f"p{n}", "name": f"{name} {n}", "address": "1 Lane A",
         "visits": [need("wash", 20, caregivers=2, id="Morning call",
                         days=[day for day, calls in enumerate(calls_by_day) if n < calls])]}
        for n in range(max(calls_by_day))
    ]  # fmt: skip
    caregivers = [{"id": "c1", "name": "Amy Cole"}, {"id": "c2", "name": "Bo Richardson"}]
    instance = build(
        patients, caregivers, days=len(calls_by_day), metadata={"start_date": "2027-03-01"}
    )
    routes = [
        route(who, *((f"p{n}", "wash", 420 + 30 * n, 440 + 30 * n) for n in range(calls)), day=day)
        for who in ("c1", "c2")
        for day, calls in enumerate(calls_by_day)
    ]
    return instance, with_visits(plan_of(*routes), {"wash": "Morning call"})


def away(reason):
    return [{"start": 900, "end": 960, "reason": reason}]


def hostile():
    """Every text that a user gives is one of HOSTILE. Each visit is late."""
    instance = build(
        [
            {
                "id": t,
                "name": t,
                "address": t,
                "instructions": t,
                "absences": away(t),
                **need(t, 30, 480, 490),
            }
            for t in HOSTILE
        ],
        [
            {
                "id": t,
                "name": t,
                "abilities": [t],
                "departing_point": HOSTILE[1],
                "absences": away(t),
            }
            for t in HOSTILE
        ],
        services=[{"id": text} for text in HOSTILE],
        terminal_points=[{"id": HOSTILE[1], "distance_matrix_index": 0}],
        metadata={"name": HOSTILE[2] + HOSTILE[0], "start_date": "2027-03-22", "time_zone": "UTC"},
    )
    return instance, plan_of(*(route(text, (text, text, 500, 530)) for text in HOSTILE))
