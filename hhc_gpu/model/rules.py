"""Rules that many parts of the package apply, each stated here alone."""

from typing import TypeVar

from hhc_gpu.model.caregivers import Caregiver
from hhc_gpu.model.instance import Instance
from hhc_gpu.model.patients import Patient, Pin, Visit
from hhc_gpu.model.plan import Stop

Time = TypeVar("Time", int, float)  # Ticks or minutes.


def window_bounds_end(instance: Instance) -> bool:
    """Whether a stop must end, and not only start, by the close of its window."""
    return instance.metadata.time_window_met == "at_service_end"


def closing_margin(instance: Instance, duration: Time) -> Time:
    """How long before a window closes a service or break of this duration must start."""
    return duration if window_bounds_end(instance) else 0


def pin_binds(pin: Pin, day: int, period: str | None) -> bool:
    """Whether the pin applies to its visit's occurrence in this slot."""
    return pin.day in (None, day) and pin.period in (None, period)


def contract_counts_span(instance: Instance) -> bool:
    """Whether contract time is the sum of the shifts' spans. If not, it is that of service."""
    return instance.rules.contract_counts == "span"


def commute_is_paid(instance: Instance) -> bool:
    """Whether a shift's hours count from leaving to being back, not from stop to stop."""
    return instance.rules.commute == "paid"


def longest_stretch(instance: Instance) -> float | None:
    """The most minutes of work on either side of a break, for those who are owed one."""
    rule = instance.lunch_breaks
    return None if rule is None or instance.keeps_published_rules else rule.due_after


def priority(patient: Patient, visit: Visit) -> int | None:
    return visit.priority or patient.priority


def is_optional_visit(instance: Instance, patient: Patient, visit: Visit) -> bool:
    """Whether each occurrence may be left out by itself."""
    return visit.optional or _means_its_visit(instance, patient)


def is_optional_patient(instance: Instance, patient: Patient) -> bool:
    """Whether the patient may get no visits at all."""
    return patient.optional and not _means_its_visit(instance, patient)


def _means_its_visit(instance: Instance, patient: Patient) -> bool:
    """Beside a visit stated in place, `optional` is the visit's if only visits have a price."""
    if not patient.optional or patient.visits or instance.keeps_published_rules:
        return False
    stated = instance.stated_weights
    return "unscheduled_visits" in stated and "optional_patients" not in stated


def rest_after(instance: Instance, visit: Visit) -> float:
    """The minutes that a caregiver rests at the patient's home after serving this visit."""
    return instance.rules.sleep_in_rest if visit.sleep_in else 0


def same_caregiver(visit: Visit) -> str:
    """Whether one caregiver "never", "may" or "must" give several of the visit's services."""
    return visit.synchronization.same_caregiver if visit.synchronization else "never"


def arrival_point(caregiver: Caregiver) -> str:
    return caregiver.arrival_point or caregiver.departing_point


def visit_day(stop: Stop, route_day: int) -> int:
    """The day of the occurrence that the stop serves."""
    return route_day if stop.day is None else stop.day
