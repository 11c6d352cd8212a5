"""How large an instance is once it is compiled, counted without compiling it."""

import os
import sys
from collections import Counter, defaultdict
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hhc_gpu.errors import Problem
from hhc_gpu.evaluation.eligibility import weekends_matter
from hhc_gpu.limits.ranges import MAX_INDEX, MAX_NODES
from hhc_gpu.model import Instance, Patient, Visit, horizon
from hhc_gpu.model.clock import is_weekend
from hhc_gpu.model.costs import hard_components
from hhc_gpu.model.shifts import dated_shifts
from hhc_gpu.settings import Settings, usable_cores

MATRIX_PLACES = 1500  # Up to this many places, estimated travel is compiled to a matrix.
LEAST_INDIVIDUALS = 4
# Bytes at a search's peak. Those of Python's objects are fitted to measurements.
LIBRARY_BYTES = 460_000_000
VISIT_BYTES = 8000  # As it is read, resolved and compiled.
STOP_BYTES = 2500  # In the finished plan and its check.
TASK_BYTES = 700
SHIFT_BYTES = 1500
INDIVIDUAL_TASK_BYTES = 240
INDIVIDUAL_SHIFT_BYTES = 800
WORKER_BYTES = 600_000  # Undo logs and other scratch space, whatever the size of the plan.
MATCH_BYTES = 16
LISTED_SHIFT_BYTES = 8
MATRIX_ENTRY_BYTES = 16  # As it is read, in ticks, and transposed.
CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@dataclass(frozen=True)
class Size:
    """Counts of what is compiled. Pins can make `tasks` fewer. The last two are estimates."""

    visits: int
    served_tasks: int
    tasks: int  # Of every occurrence that a visit may have.
    shifts: int
    places: int  # The side of the travel matrices, or 0 without any.
    matrices: int  # Of minutes and of kilometres, for each kind of transport.
    matches: int
    listed_shifts: int


@dataclass(frozen=True)
class _Part:
    """One use of memory: its bytes, what takes them, and how to take fewer."""

    memory: int
    cause: str
    remedy: str
    key: str
    in_range: bool = True


def compiled_size(instance: Instance) -> Size:
    hard = hard_components(instance.weights)
    visits = tasks = 0
    profiles: set[Hashable] = set()
    tasks_barring: Counter[Hashable] = Counter()  # By what bars caregivers from them.
    days_barring: dict[Hashable, set[int]] = defaultdict(set)
    weekend: set[int] = set()  # The days whose visits have profiles of their own.
    if weekends_matter(instance):
        weekend = {day for day in range(instance.days) if is_weekend(instance, day)}
    previous: dict[tuple[str, str], set[str | None]] = defaultdict(set)
    for stop in instance.baseline.stops if instance.baseline else ():
        previous[stop.patient, stop.visit].add(stop.caregiver)
    for patient in instance.patients:
        named = patient.preferred_caregivers, patient.incompatible_caregivers
        own = patient.id if patient.strict_preferences or patient.soft_preferences else None
        bars = _hard_wishes(patient, hard)
        for visit in patient.all_visits():
            slots, days = _slots_and_days(instance, patient, visit)
            known = frozenset(previous.get((patient.id, visit.id), ()))
            pinned = frozenset(pin.caregiver for pin in visit.pins)
            kinds_of_day = [False] * (not days <= weekend) + [True] * (not days.isdisjoint(weekend))
            visits += 1
            for required in visit.required_services:
                tasks += slots * required.caregivers
                asked = required.service, named, own and (own, required.duration), known, pinned
                profiles.update((asked, kind) for kind in kinds_of_day)
                tasks_barring[required.service, bars] += slots
                days_barring[required.service, bars] |= days
    dated = [s for c in instance.caregivers for s in dated_shifts(instance, c)]
    # Tasks with the same bars share a list of a day's shifts, unless the shifts' hours differ.
    hours = len({shift.start for shift in dated}) * len({shift.end for shift in dated})
    hours = hours if hard & {"total_tardiness", "total_extra_time"} else 1
    lists = sum(min(count, len(days_barring[key]) * hours) for key, count in tasks_barring.items())
    return Size(
        visits,
        horizon.task_count(instance),
        tasks,
        len(dated),
        matrix_places(instance),
        matrices=len({"car", *(c.transport for c in instance.caregivers)})
        * (1 + (instance.kilometres is not None)),
        matches=len(profiles) * len(instance.caregivers),
        listed_shifts=lists * len(dated) // instance.days,
    )


def matrix_places(instance: Instance) -> int:
    """The side of the compiled travel matrix, or 0 if the kernels work from coordinates."""
    if instance.distances is not None:
        return len(instance.distances)
    places = len(instance.terminal_points) + len(instance.patients)
    return places if places <= MATRIX_PLACES else 0


def _slots_and_days(instance: Instance, patient: Patient, visit: Visit) -> tuple[int, set[int]]:
    slots = horizon.slots(instance, patient, visit)
    return len(slots), {slot.day for slot in slots}


def _hard_wishes(patient: Patient, hard: frozenset[str]) -> Hashable:
    wishes = {
        "caregiver_preferences": patient.preferred_caregivers,
        "incompabilities": patient.incompatible_caregivers,
        "strict_preferences": tuple(patient.strict_preferences.items()),
        "soft_preferences": tuple(patient.soft_preferences.items()),
    }
    return tuple(wish for name, wish in wishes.items() if name in hard)


def memory_needed(size: Size, settings: Settings) -> int:
    """The bytes that the process holds at the peak of a search on the CPU."""
    return LIBRARY_BYTES + sum(part.memory for part in _parts(size, settings))


def _parts(size: Size, settings: Settings) -> list[_Part]:
    threads = settings.threads or usable_cores()
    population, workers = settings.genetic.population, settings.genetic.workers or 1
    # Each worker of a region has a copy of the plan.
    individuals = population * workers if population else max(threads, LEAST_INDIVIDUALS, workers)
    each = WORKER_BYTES + size.tasks * INDIVIDUAL_TASK_BYTES + size.shifts * INDIVIDUAL_SHIFT_BYTES
    split = "plan fewer days or one area at a time"
    tasks = f"{size.tasks:,} tasks and {size.shifts:,} shifts"
    return [
        _Part(
            size.visits * VISIT_BYTES
            + size.served_tasks * STOP_BYTES
            + size.tasks * TASK_BYTES
            + size.shifts * SHIFT_BYTES,
            f"{tasks}, counting each day that a visit may take",
            f"give the visits fewer days to choose from, or {split}",
            "patients",
            in_range=size.tasks + 2 * size.shifts <= MAX_NODES,
        ),
        _Part(
            individuals * each,
            f"{individuals:,} plans at once, each of {tasks}",
            "use fewer threads or workers or a smaller population, or give the visits fewer days",
            "",
        ),
        _Part(
            size.matches * MATCH_BYTES + size.listed_shifts * LISTED_SHIFT_BYTES,
            f"{size.matches:,} matches of a patient's wishes with a caregiver, "
            f"and {size.listed_shifts:,} with a shift",
            f"give fewer patients wishes of their own, or {split}",
            "patients",
            in_range=max(size.matches, size.listed_shifts) <= MAX_INDEX,
        ),
        _Part(
            size.matrices * size.places**2 * MATRIX_ENTRY_BYTES,
            f"travel between {size.places:,} places",
            "take unused places out of the matrix, or estimate travel from locations",
            "distances",
            in_range=size.matrices * size.places**2 <= MAX_INDEX,
        ),
    ]


def size_problems(instance: Instance, settings: Settings) -> list[Problem]:
    """Why a search would not fit the kernels' integers or this machine's memory, if so."""
    size = compiled_size(instance)
    parts = _parts(size, settings)
    for part in parts:
        if not part.in_range:
            cause = f"the search would hold {part.cause}, which is more than it can number"
            return [Problem(f"{cause}; {part.remedy}", part.key)]
    needed, memory = memory_needed(size, settings), machine_memory()
    if memory is None or needed <= memory:
        return []
    part = max(parts, key=lambda part: part.memory)
    cause = (
        f"the search needs about {needed / 1e9:,.1f} GB of memory, and this machine has "
        f"{memory / 1e9:,.1f} GB. The largest share goes on {part.cause}; {part.remedy}"
    )
    return [Problem(cause, part.key)]


def machine_memory() -> int | None:
    """The bytes that this process could have if nothing else ran, or None if that is unknown."""
    limits = []
    if sys.platform != "win32":
        import resource

        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
        for path in CONTAINER_LIMITS:
            with suppress(OSError, ValueError):
                limits.append(int(Path(path).read_text(encoding="ascii")))
    return min((limit for limit in limits if limit > 0), default=None)
