"""Instances and plans small enough to work out in the head. Every leg takes 10 minutes."""

from hhc_gpu.model import Instance, Plan, Route, Stop
from hhc_gpu.model.validation import require_valid

LUNCH = {"start": 660, "end": 780, "min_duration": 30}


def instance(*, a=None, b=None, p=None, q=None, weights=None, metadata=None, **keys):
    """Caregivers a and b work from 480 to 960; patients p and q need 30 minutes of washing."""
    caregiver = {"abilities": ["wash", "feed"], "departing_point": "office"}
    hours = {"working_shift": [480, 960]}
    patient = {"required_services": [{"service": "wash"}], "time_windows": [[500, 600]]}
    data = {
        "metadata": {"cost_components": weights or {"travel_time": 1}, **(metadata or {})},
        "terminal_points": [{"id": "office", "distance_matrix_index": 0}],
        "services": [{"id": name, "default_duration": 30} for name in ("wash", "feed", "inject")],
        "caregivers": [
            {"id": name, **caregiver, **({} if "shifts" in own else hours), **own}
            for name, own in (("a", a or {}), ("b", b or {}))
        ],
        "patients": [
            {
                "id": name,
                "distance_matrix_index": row,
                **({} if "visits" in own else patient),
                **own,
            }
            for row, (name, own) in enumerate((("p", p or {}), ("q", q or {})), 1)
        ],
        "distances": [[0, 10, 10], [10, 0, 10], [10, 10, 0]],
    }
    built = Instance(**data | keys)
    require_valid(built)
    return built


def visit(name, **keys):
    return {"id": name, "required_services": [{"service": "wash"}], **keys}


def pair(kind="simultaneous", **link):
    """The keys of a patient who needs washing and feeding."""
    services = [{"service": "wash"}, {"service": "feed"}]
    return {"required_services": services, "synchronization": {"type": kind, **link}}


def shift(**limits):
    """The keys of a caregiver whose one shift has these limits."""
    return {"shifts": [{"start": 480, "end": 960, **limits}]}


def stop(patient, start, service="wash", minutes=30, **keys):
    return Stop(patient=patient, service=service, start=start, end=start + minutes, **keys)


def lunch(patient, start, minutes=30):
    return stop(patient, start, "lunch_break", minutes)


def route(caregiver, *stops, **keys):
    return Route(caregiver_id=caregiver, stops=stops, **keys)


def plan(*routes):
    return Plan(routes=routes)
