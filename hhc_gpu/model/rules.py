"""Rules that many parts of the package apply, each stated here alone."""

from typing import TypeVar

from hhc_gpu.model.caregivers import Caregiver
from hhc_gpu.model.instance import Instance
from hhc_gpu.model.patients import Pin, Visit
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
