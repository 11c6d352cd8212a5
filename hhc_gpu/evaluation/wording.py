"""How people, visits, times and counts read in a message. Times are ticks from day 0.

`model.clock` names days and slots, and `str` of a resolved visit names that visit.
"""

from collections.abc import Iterable, Sequence

from hhc_gpu.evaluation.resolved import SlotKey, resolve
from hhc_gpu.evaluation.times import DAY_TICKS
from hhc_gpu.model import Instance
from hhc_gpu.model.base import TICKS
from hhc_gpu.model.clock import clock_time, day_name, slot_name, time_name
from hhc_gpu.model.naming import visit_label


def number(value: float) -> str:
    return f"{value:.3f}".rstrip("0").rstrip(".")


def count(amount: float, noun: str) -> str:
    return f"{number(amount)} {noun}{'' if amount == 1 else 's'}"


def listed(names: Sequence[str], most: int = 3) -> str:
    """As in "Amy", "Amy and Ben" or "Amy, Ben and 4 more"."""
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def minutes(amount: int) -> str:
    return count(amount / TICKS, "minute")


def hours_and_minutes(amount: int) -> str:
    """As a coordinator writes a long time: "45 minutes", "4 h" or "4 h 30 min"."""
    hours, rest = divmod(amount, 60 * TICKS)
    if not hours:
        return minutes(amount)
    return f"{hours} h {number(rest / TICKS)} min" if rest else f"{hours} h"


def clock(time: int) -> str:
    """The time of day, to the minute."""
    return clock_time(time // TICKS)


def clock_on(instance: Instance, time: int, day: int) -> str:
    """For a message about `day`: "08:30", or "01:10 on Sat 13 Mar" if the time is on another."""
    own_day = time // DAY_TICKS
    return clock(time) if own_day == day else f"{clock(time)} on {day_name(instance, own_day)}"


def moment(instance: Instance, time: int) -> str:
    """A time with its real day, unless the instance has no other: "Sat 13 Mar 01:10"."""
    return time_name(instance, 0, time // TICKS)


def slot_names(instance: Instance, slots: Iterable[SlotKey]) -> str:
    return ", ".join(slot_name(instance, *slot) for slot in slots)


def patient_name(instance: Instance, patient: str) -> str:
    """As in "Jean Hill", "Jean Hill (p7)" beside a namesake, or "patient p7" with no name."""
    return resolve(instance).patient_names.get(patient, f"patient {patient}")


def caregiver_name(instance: Instance, caregiver: str) -> str:
    """As in "Amy Cole", "Amy Cole (c2)" beside a namesake, or "caregiver c2" with no name."""
    return resolve(instance).caregiver_names.get(caregiver, f"caregiver {caregiver}")


def visit_name(instance: Instance, patient: str, visit: str) -> str:
    """As in "Jean Hill's Lunch visit". The instance need not have the patient or the visit."""
    return visit_label(patient, resolve(instance).patient_names.get(patient), visit)
