"""A made-up town in which every drive takes ten minutes, and plans written by hand for it."""

from hhc_gpu import Instance, Plan, Route, Settings, Stop

QUICK = Settings(
    generations=0, threads=1, device="cpu", genetic={"population": 2, "iterations": 500}
)
HARD_HOURS = {"travel_time": 1, "total_tardiness": "HARD", "total_extra_time": "HARD"}


def patient(number, window=(480, 960), duration=30, **keys):
    return {
        "id": f"p{number}",
        "distance_matrix_index": number,
        "time_windows": [window],
        "required_services": [{"service": "wash", "duration": duration}],
    } | keys


def caregiver(name, hours=(470, 1000), /, **keys):
    return {
        "id": name,
        "abilities": ["wash", "dress", "clean"],
        "departing_point": "office",
        "working_shift": hours,
    } | keys


def town(patients, caregivers="ab", weights=None, drive=10, metadata=None, **keys):
    return Instance(
        metadata=({"cost_components": weights} if weights else {}) | (metadata or {}),
        terminal_points=[{"id": "office", "distance_matrix_index": 0}],
        services=[
            {"id": "wash", "type": "care"},
            {"id": "dress", "type": "care"},
            {"id": "clean", "type": "house"},
        ],
        caregivers=[caregiver(c) if isinstance(c, str) else c for c in caregivers],
        patients=patients,
        distances=[[drive * (a != b) for b in range(10)] for a in range(10)],
        **keys,
    )


def stop(number, start, service="wash", duration=30, **keys):
    return Stop(patient=f"p{number}", service=service, start=start, end=start + duration, **keys)


def route(name, *stops, **keys):
    return Route(caregiver_id=name, stops=stops, **keys)


def plan(*routes):
    return Plan(routes=routes)


def given(plan, number):
    """The (caregiver, day, start) of each of the patient's services."""
    rows = [
        (r.caregiver_id, r.day, s.start)
        for r in plan.routes
        for s in r.stops
        if s.patient == f"p{number}" and s.service != "lunch_break"
    ]
    return sorted(rows, key=lambda row: (*row[1:], row[0]))


def before(plan, now):
    """Everything that starts before `now`, in minutes from day 0."""
    return {
        (r.caregiver_id, r.day, s)
        for r in plan.routes
        for s in r.stops
        if r.day * 1440 + s.start < now
    }
