"""Pins that contradict each other or a hard rule, found before any search."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise, product

from hhc_gpu.diagnosis.reachability import Reachability, links_hold
from hhc_gpu.errors import Path, Problem
from hhc_gpu.evaluation.occurrences import pinned_start
from hhc_gpu.evaluation.resolved import ResolvedVisit, SlotKey, slot_key
from hhc_gpu.evaluation.times import NEVER, limit, overlap
from hhc_gpu.evaluation.wording import clock, minutes, slot_names
from hhc_gpu.model import Instance, Pin
from hhc_gpu.model.horizon import in_care_patterns
from hhc_gpu.model.rules import pin_binds

MOST_ASSIGNMENTS = 2000  # Ways to give pins to tasks that are tried before assuming that one works.


@dataclass(frozen=True)
class PinnedVisit:
    """A visit with pins, and the path to it through the instance's JSON keys."""

    visit: ResolvedVisit
    path: Path

    def problem(self, number: int, cause: str) -> Problem:
        return Problem(cause, f"{self.visit}, pin {number + 1}", (*self.path, "pins", number))


@dataclass(frozen=True)
class PinnedTask:
    """A task that pin `number` gives to a caregiver on `day`. It lasts `duration` or more."""

    pinned: PinnedVisit
    number: int
    caregiver: str
    day: int
    start: int | None
    duration: int


def pin_problems(instance: Instance) -> list[Problem]:
    """Each problem is certain. Pins may still leave no plan for reasons that only a search sees."""
    if not any(p.pins or any(v.pins for v in p.visits) for p in instance.patients):
        return []
    reachability, problems = Reachability(instance), []
    by_caregiver: dict[str, list[PinnedTask]] = defaultdict(list)
    for position, patient in enumerate(instance.patients):
        own = [
            PinnedVisit(visit, ("patients", position, *(("visits", at) if patient.visits else ())))
            for at, visit in enumerate(reachability.resolved.visits_of[patient.id])
            if visit.pins
        ]
        for pinned in own:
            found = list(_slot_problems(instance, pinned)) or list(
                _occurrence_problems(reachability, pinned)
            )
            problems += found
            for task in [] if found else _pinned_tasks(reachability, pinned):
                by_caregiver[task.caregiver].append(task)
        problems += _patient_problems(own)
    for tasks in by_caregiver.values():
        problems += _clashes(reachability, tasks)
        problems += islice(_over_limits(reachability, tasks), 1)
    return list(dict.fromkeys(problems))


def _certain_slots(visit: ResolvedVisit) -> list[SlotKey]:
    """The slots in which the pins make the visit take place."""
    pins = visit.pins
    if len(visit.slots) == visit.frequency and any(pin.day is None for pin in pins):
        return visit.slots
    named = ([s for s in visit.slots if pin_binds(pin, *s)] for pin in pins if pin.day is not None)
    return list(dict.fromkeys(slots[0] for slots in named if len(slots) == 1))


def _slot_problems(instance: Instance, pinned: PinnedVisit) -> Iterator[Problem]:
    visit, pins = pinned.visit, pinned.visit.pins
    for number, pin in enumerate(pins):
        if not any(pin_binds(pin, *slot) for slot in visit.slots):
            name = f"period {pin.period}"
            if pin.day is not None:
                name = slot_names(instance, [(pin.day, pin.period)])
            yield pinned.problem(number, f"the visit cannot take place on {name}")
        if pin.service and all(task.service != pin.service for task in visit.tasks):
            yield pinned.problem(number, f"the visit has no service {pin.service}")
    certain, patterns = _certain_slots(visit), visit.patterns
    names = slot_names(instance, certain)
    if len(certain) > visit.frequency:
        cause = f"the visit is pinned to {names}, but its frequency is {visit.frequency}"
        yield pinned.problem(len(pins) - 1, cause)
    elif patterns and not any(set(certain) <= set(map(slot_key, pattern)) for pattern in patterns):
        yield pinned.problem(len(pins) - 1, f"no pattern has all of the pinned days: {names}")


def _occurrence_problems(reachability: Reachability, pinned: PinnedVisit) -> Iterator[Problem]:
    """Problems in slots that must be served, or in so many that too few are left."""
    visit = pinned.visit
    found = {slot: p for slot in visit.slots if (p := _slot_problem(reachability, pinned, slot))}
    certain = [found[slot] for slot in _certain_slots(visit) if slot in found]
    everywhere = any(pin.day is None for pin in visit.pins)
    if not certain and everywhere and len(visit.slots) - len(found) < visit.frequency:
        certain = list(found.values())[:1]
    yield from certain


def _slot_problem(reachability: Reachability, pinned: PinnedVisit, slot: SlotKey) -> Problem | None:
    visit = pinned.visit
    bound = {n: pin for n, pin in enumerate(visit.pins) if pin_binds(pin, *slot)}
    instance = reachability.instance
    on_day = f"on {slot_names(instance, [slot])}, " if instance.days > 1 else ""
    choices = []
    for number, pin in bound.items():
        tasks = [n for n, task in enumerate(visit.tasks) if pin.service in (None, task.service)]
        causes = {n: _against_rules(reachability, visit, slot, pin, n) for n in tasks}
        if all(causes.values()):
            return pinned.problem(number, f"{on_day}{causes[tasks[0]]}")
        choices.append([n for n in tasks if not causes[n]])
    if not bound:
        return None
    for tried, assignment in enumerate(product(*choices)):
        chosen = list(zip(assignment, bound.values(), strict=True))
        if tried == MOST_ASSIGNMENTS or _agree(reachability, visit, slot, chosen):
            return None
    *others, last = bound
    cause = "it leaves the visit's other services no time within their windows and links"
    if others:
        names = ", ".join(f"pin {number + 1}" for number in others)
        cause = f"it contradicts {names}: no caregivers and starts meet them all"
    return pinned.problem(last, on_day + cause)


def _against_rules(
    reachability: Reachability, visit: ResolvedVisit, slot: SlotKey, pin: Pin, at: int
) -> str | None:
    """Why the task at this position cannot meet the pin, taken alone."""
    task, start = visit.tasks[at], pinned_start(pin, slot)
    allowed = reachability.starts(visit, slot, task)
    if start is not None and not (allowed := overlap(allowed, [(start, start)])):
        return f"a start at {clock(start)} is outside the visit's windows"
    at_time = "within its windows" if start is None else f"at {clock(start)}"
    people = (c for c in reachability.instance.caregivers if pin.caregiver in (None, c.id))
    cause = f"caregiver {pin.caregiver} is not in the instance"
    for caregiver in people:
        shifts = reachability.resolved.shifts_on(caregiver.id, slot[0])
        why = reachability.exclusion(visit, task.service, slot[0], caregiver)
        if not why and any(reachability.starts_in(shift, visit, task, allowed) for shift in shifts):
            return None
        why = why or (f"cannot be there {at_time} in their hours" if shifts else "has no shift")
        cause = f"caregiver {caregiver.id} cannot give service {task.service}: this caregiver {why}"
    return cause if pin.caregiver else f"nobody can give service {task.service} {at_time}"


def _agree(
    reachability: Reachability, visit: ResolvedVisit, slot: SlotKey, chosen: list[tuple[int, Pin]]
) -> bool:
    """Whether the pins can hold together, each on the task at its position."""
    starts = [reachability.starts(visit, slot, task) for task in visit.tasks]
    caregiver_of: dict[int, str] = {}
    for position, pin in chosen:
        if (start := pinned_start(pin, slot)) is not None:
            starts[position] = overlap(starts[position], [(start, start)])
        if pin.caregiver and caregiver_of.setdefault(position, pin.caregiver) != pin.caregiver:
            return False
    different = len(set(caregiver_of.values()))
    if visit.same_caregiver == "never" and different < len(caregiver_of):
        return False
    if visit.same_caregiver == "must" and different > 1:
        return False
    return links_hold(visit.tasks, starts)


def _pinned_tasks(reachability: Reachability, pinned: PinnedVisit) -> list[PinnedTask]:
    """One for each caregiver and occurrence, since several pins may describe one stop."""
    visit = pinned.visit
    found: list[PinnedTask] = []
    for slot in _certain_slots(visit):
        own: dict[str, PinnedTask] = {}
        for number, pin in enumerate(visit.pins):
            if not pin_binds(pin, *slot):
                continue
            tasks = [task for task in visit.tasks if pin.service in (None, task.service)]
            who, start = pin.caregiver, pinned_start(pin, slot)
            if who is None:
                able = {c.caregiver for t in tasks for c in reachability.candidates(visit, slot, t)}
                who = able.pop() if len(able) == 1 else None
            if who and (who not in own or own[who].start is None):
                duration = min(task.duration for task in tasks)
                own[who] = PinnedTask(pinned, number, who, slot[0], start, duration)
        found += own.values()
    return found


def _patient_problems(own: list[PinnedVisit]) -> Iterator[Problem]:
    if not own:
        return
    patient, last = own[-1].visit.patient, len(own[-1].visit.pins) - 1
    pins = [pin for pinned in own for pin in pinned.visit.pins]
    named = {
        pin.caregiver for pin in pins if pin.caregiver and (pin.day is not None or not pin.period)
    }
    if len(named) > (patient.max_caregivers or NEVER):
        cause = f"pins name {len(named)} caregivers, but max_caregivers is {patient.max_caregivers}"
        yield own[-1].problem(last, cause)
    certain = {p.visit.id: _certain_slots(p.visit) for p in own}
    for day, visits in Counter(day for slots in certain.values() for day, _ in slots).items():
        if visits > (patient.max_visits_per_day or NEVER):
            cause = f"pins put {visits} visits on day {day}, more than max_visits_per_day"
            yield own[-1].problem(last, cause)
    joint = [p.visit.id for p in own if in_care_patterns(patient, p.visit.stated)]
    if len(joint) > 1 and not any(
        all(set(certain[name]) <= set(map(slot_key, pattern.get(name, ()))) for name in joint)
        for pattern in patient.care_patterns
    ):
        yield own[-1].problem(last, "no care pattern has the pinned days of all visits")


def _clashes(reachability: Reachability, tasks: list[PinnedTask]) -> Iterator[Problem]:
    timed = sorted(((t.start, t) for t in tasks if t.start is not None), key=lambda pair: pair[0])
    for (begun, first), (start, second) in pairwise(timed):
        before, after = first.pinned.visit, second.pinned.visit
        shift = reachability.resolved.shifts_of[first.caregiver][0]
        by_home = reachability.least_leg(shift, before.place, shift.destination)
        by_home += reachability.least_leg(shift, shift.origin, after.place)
        leg = min(reachability.least_leg(shift, before.place, after.place), by_home)
        if (short := begun + first.duration + before.rest + leg - start) > 0:
            on_day = f" on day {second.day}" if reachability.instance.days > 1 else ""
            yield second.pinned.problem(
                second.number,
                f"caregiver {first.caregiver} is pinned to {before} at {clock(begun)}{on_day}, and "
                f"would be {minutes(short)} or more late here at {clock(start)}",
            )


def _over_limits(reachability: Reachability, tasks: list[PinnedTask]) -> Iterator[Problem]:
    rules, who = reachability.instance.rules, tasks[0].caregiver
    contract = limit(reachability.resolved.shifts_of[who][0].caregiver.max_time)
    service: Counter[int] = Counter()
    for task in sorted(tasks, key=lambda task: task.day):
        service[task.day] += task.duration
        most = rules.max_consecutive_days
        for broken, what in (
            (service[task.day] > limit(rules.max_daily_service), "max_daily_service"),
            (service.total() > contract, "their max_time"),
            (most and all(service[task.day - n] for n in range(most + 1)), "max_consecutive_days"),
        ):
            if broken:
                cause = f"with their other pins, caregiver {who} works more than {what} allows"
                yield task.pinned.problem(task.number, cause)
