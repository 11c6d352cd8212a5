"""Pins that contradict each other or a hard rule, found before any search."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, islice, pairwise, product

from hhc_gpu.diagnosis.absences import absence
from hhc_gpu.diagnosis.gaps import pinned_gap_problems
from hhc_gpu.diagnosis.placing import PlacedVisit, certain_slots, placed_visits
from hhc_gpu.diagnosis.reachability import Reachability
from hhc_gpu.diagnosis.sequencing import Lag, can_hold, fewest_in_conflict
from hhc_gpu.diagnosis.teams import links_hold
from hhc_gpu.errors import Problem
from hhc_gpu.evaluation.occurrences import pinned_start
from hhc_gpu.evaluation.resolved import ResolvedVisit, SlotKey, slot_key
from hhc_gpu.evaluation.times import DAY_TICKS, NEVER, Interval, limit, merged, overlap
from hhc_gpu.evaluation.wording import caregiver_name, clock, clock_on, listed, minutes, slot_names
from hhc_gpu.model import Instance, Pin
from hhc_gpu.model.clock import day_name
from hhc_gpu.model.horizon import care_patterns, in_care_patterns
from hhc_gpu.model.rules import pin_binds

MOST_ASSIGNMENTS = 2000  # Ways to give pins to tasks that are tried before assuming that one works.


@dataclass(frozen=True, eq=False)
class PinnedTask:
    """A task that pin `number` gives to a caregiver in `slot`. It lasts `duration` or more."""

    pinned: PlacedVisit
    number: int
    caregiver: str
    slot: SlotKey
    start: int | None
    duration: int

    @property
    def day(self) -> int:
        return self.slot[0]


def pin_problems(instance: Instance) -> list[Problem]:
    """Each problem is certain. Pins may still leave no plan for reasons that only a search sees."""
    if not any(p.pins or any(v.pins for v in p.visits) for p in instance.patients):
        return []
    reachability, problems = Reachability(instance, lenient=True), []
    by_caregiver: dict[str, list[PinnedTask]] = defaultdict(list)
    for position in range(len(instance.patients)):
        own = [placed for placed in placed_visits(instance, position) if placed.visit.pins]
        for pinned in own:
            found = list(_slot_problems(instance, pinned))
            found = found or list(_occurrence_problems(reachability, pinned))
            problems += found
            for task in [] if found else _pinned_tasks(reachability, pinned):
                by_caregiver[task.caregiver].append(task)
        problems += _patient_problems(instance, own)
    for tasks in by_caregiver.values():
        problems += list(_clashes(reachability, tasks)) or _window_clashes(reachability, tasks)
        problems += islice(_over_limits(reachability, tasks), 1)
    return list(dict.fromkeys(problems + pinned_gap_problems(instance)))


def _slot_problems(instance: Instance, pinned: PlacedVisit) -> Iterator[Problem]:
    visit, pins = pinned.visit, pinned.visit.pins
    for number, pin in enumerate(pins):
        if not any(pin_binds(pin, *slot) for slot in visit.slots):
            name = f"period {pin.period}"
            if pin.day is not None:
                name = slot_names(instance, [(pin.day, pin.period)])
            yield pinned.pin_problem(number, f"the visit cannot take place on {name}")
        if pin.service and all(task.service != pin.service for task in visit.tasks):
            yield pinned.pin_problem(number, f"the visit has no service {pin.service}")
    certain, patterns = certain_slots(visit), visit.patterns
    names = slot_names(instance, certain)
    if len(certain) > visit.frequency:
        cause = f"the visit is pinned to {names}, but its frequency is {visit.frequency}"
        yield pinned.pin_problem(len(pins) - 1, cause)
    elif patterns and not any(set(certain) <= set(map(slot_key, pattern)) for pattern in patterns):
        yield pinned.pin_problem(len(pins) - 1, f"no pattern has all of the pinned days: {names}")


def _occurrence_problems(reachability: Reachability, pinned: PlacedVisit) -> Iterator[Problem]:
    """Problems in slots that must be served, or in so many that too few are left."""
    visit = pinned.visit
    found = {slot: p for slot in visit.slots if (p := _slot_problem(reachability, pinned, slot))}
    certain = [found[slot] for slot in certain_slots(visit) if slot in found]
    everywhere = any(pin.day is None for pin in visit.pins)
    if not certain and everywhere and len(visit.slots) - len(found) < visit.frequency:
        certain = list(found.values())[:1]
    yield from certain


def _slot_problem(reachability: Reachability, pinned: PlacedVisit, slot: SlotKey) -> Problem | None:
    visit = pinned.visit
    bound = {n: pin for n, pin in enumerate(visit.pins) if pin_binds(pin, *slot)}
    instance = reachability.instance
    on_day = f"on {slot_names(instance, [slot])}, " if instance.days > 1 else ""
    choices = []
    for number, pin in bound.items():
        tasks = [n for n, task in enumerate(visit.tasks) if pin.service in (None, task.service)]
        causes = {n: _against_rules(reachability, visit, slot, pin, n) for n in tasks}
        if all(causes.values()):
            return pinned.pin_problem(number, f"{on_day}{causes[tasks[0]]}")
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
        names = ", ".join(map(pinned.pin_name, others))
        cause = f"it contradicts {names}: no caregivers and starts meet them all"
    return pinned.pin_problem(last, on_day + cause)


def _against_rules(
    reachability: Reachability, visit: ResolvedVisit, slot: SlotKey, pin: Pin, at: int
) -> str | None:
    """Why the task at this position cannot meet the pin, taken alone."""
    instance, day = reachability.instance, slot[0]
    task, start = visit.tasks[at], pinned_start(pin, slot)
    allowed = reachability.starts(visit, slot, task)
    if start is not None and not (allowed := overlap(allowed, [(start, start)])):
        if start + task.duration > visit.ends_by(slot):
            return f"a start at {clock(start)} runs into the patient's absence"
        critical = ", and it is time critical" * visit.stated.time_critical
        return f"a start at {clock(start)} is outside the visit's windows{critical}"
    at_time = "within its windows" if start is None else f"at {clock(start)}"
    cause = f"nobody can give service {task.service} {at_time}"
    if pin.caregiver:
        cause = f"caregiver {pin.caregiver} is not in the instance"
    for caregiver in (c for c in instance.caregivers if pin.caregiver in (None, c.id)):
        shifts = reachability.resolved.shifts_on(caregiver.id, day)
        why = reachability.exclusion(visit, task.service, day, caregiver)
        attempts = [reachability.attempt(s, visit, slot, task, allowed) for s in shifts if not why]
        if any(attempt.starts for attempt in attempts):
            return None
        if pin.caregiver:
            why = why or next((a.obstacle for a in attempts if a.obstacle), None)
            why = why or absence(reachability, caregiver, visit, slot)
            why = why or (f"cannot be there {at_time} in their hours" if shifts else "has no shift")
            name = caregiver_name(instance, caregiver.id)
            cause = f"{name} cannot give service {task.service}: this caregiver {why}"
    return cause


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


def _pinned_tasks(reachability: Reachability, pinned: PlacedVisit) -> list[PinnedTask]:
    """One for each caregiver and occurrence, since several pins may describe one stop."""
    visit = pinned.visit
    found: list[PinnedTask] = []
    for slot in certain_slots(visit):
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
                own[who] = PinnedTask(pinned, number, who, slot, start, duration)
        found += own.values()
    return found


def _patient_problems(instance: Instance, own: list[PlacedVisit]) -> Iterator[Problem]:
    if not own:
        return
    patient, last = own[-1].visit.patient, len(own[-1].visit.pins) - 1
    pins = [pin for pinned in own for pin in pinned.visit.pins]
    named = {
        pin.caregiver for pin in pins if pin.caregiver and (pin.day is not None or not pin.period)
    }
    if len(named) > (patient.max_caregivers or NEVER):
        cause = f"pins name {len(named)} caregivers, but max_caregivers is {patient.max_caregivers}"
        yield own[-1].pin_problem(last, cause)
    certain = {p.visit.id: certain_slots(p.visit) for p in own}
    for day, visits in Counter(day for slots in certain.values() for day, _ in slots).items():
        if visits > (patient.max_visits_per_day or NEVER):
            cause = f"pins put {visits} visits on {day_name(instance, day)}"
            cause += ", more than max_visits_per_day"
            yield own[-1].pin_problem(last, cause)
    joint = [p.visit.id for p in own if in_care_patterns(patient, p.visit.stated)]
    if len(joint) > 1 and not any(
        all(set(certain[name]) <= set(map(slot_key, pattern.get(name, ()))) for name in joint)
        for pattern in care_patterns(instance, patient)
    ):
        yield own[-1].pin_problem(last, "no care pattern has the pinned days of all visits")


def _least_lag(reachability: Reachability, first: PinnedTask, second: PinnedTask) -> int:
    """From the start of one of a caregiver's tasks to that of a later one."""
    shift, before = reachability.resolved.shifts_of[first.caregiver][0], first.pinned.visit
    leg = reachability.least_between(shift, before, second.pinned.visit)
    return first.duration + before.rest + leg


def _clashes(reachability: Reachability, tasks: list[PinnedTask]) -> Iterator[Problem]:
    """One caregiver's pinned starts that follow each other too closely."""
    instance = reachability.instance
    timed = sorted(((t.start, t) for t in tasks if t.start is not None), key=lambda pair: pair[0])
    for (begun, first), (start, second) in pairwise(timed):
        if (short := begun + _least_lag(reachability, first, second) - start) > 0:
            day = begun // DAY_TICKS
            on_day = f" on {day_name(instance, day)}" if instance.days > 1 else ""
            yield second.pinned.pin_problem(
                second.number,
                f"{caregiver_name(instance, first.caregiver)} is pinned to {first.pinned.visit} "
                f"at {clock(begun)}{on_day}, and would be {minutes(short)} or more late here at "
                f"{clock_on(instance, start, day)}",
            )


def _window_clashes(reachability: Reachability, tasks: list[PinnedTask]) -> list[Problem]:
    """One caregiver's pinned tasks that fit in no order, given their hard windows and the hours.

    Once work has begun, such a clash may be the doing of the past, and a visit is left out instead.
    """
    if reachability.now is not None or all(task.start is not None for task in tasks):
        return []
    starts = {key: _possible_starts(reachability, task) for key, task in enumerate(tasks)}
    keys = [key for key, own in starts.items() if own and own[-1][1] < NEVER // 2]
    problems: dict[frozenset[ResolvedVisit], Problem] = {}
    for day in sorted({tasks[key].day for key in keys}):
        # A window may run past midnight, and so meet those of the next day.
        midnight = day * DAY_TICKS
        today = [
            key
            for key in keys
            if tasks[key].day == day
            or (tasks[key].day < day and starts[key][-1][1] + tasks[key].duration > midnight)
        ]
        today.sort(key=lambda key: starts[key][0][0])
        if found := [tasks[key] for key in _unfitting(reachability, tasks, starts, today)]:
            visits = frozenset(task.pinned.visit for task in found)
            problems.setdefault(visits, _clash_problem(reachability.instance, found))
    return list(problems.values())


def _unfitting(
    reachability: Reachability,
    tasks: list[PinnedTask],
    starts: dict[int, list[Interval]],
    keys: list[int],
) -> list[int]:
    """The fewest of these tasks that fit in no order, if there are any."""

    def lag(first: int, second: int) -> Lag:
        return Lag(first, second, _least_lag(reachability, tasks[first], tasks[second]))

    eithers = [(lag(a, b), lag(b, a)) for a, b in combinations(keys, 2)]
    for pair in eithers:
        if all(starts[a][0][0] + least > starts[b][-1][1] for a, b, least in pair):
            return [pair[0].first, pair[0].second]
    return fewest_in_conflict(
        keys, lambda some: can_hold({k: starts[k] for k in some}, [], eithers)
    )


def _possible_starts(reachability: Reachability, pinned: PinnedTask) -> list[Interval]:
    if pinned.start is not None:
        return [(pinned.start, pinned.start)]
    visit, slot, found = pinned.pinned.visit, pinned.slot, []
    for task in visit.tasks:
        if visit.pins[pinned.number].service in (None, task.service):
            allowed = reachability.starts(visit, slot, task)
            for shift in reachability.resolved.shifts_on(pinned.caregiver, pinned.day):
                found += reachability.attempt(shift, visit, slot, task, allowed).starts
    return merged(found)


def _clash_problem(instance: Instance, tasks: list[PinnedTask]) -> Problem:
    *others, last = tasks
    names = [f"{task.pinned.visit} ({task.pinned.pin_name(task.number)})" for task in others]
    on_day = f"on {day_name(instance, last.day)}, " if instance.days > 1 else ""
    return last.pinned.pin_problem(
        last.number,
        f"{on_day}{caregiver_name(instance, last.caregiver)} is also pinned to "
        f"{listed(names, most=8)}, and cannot give {'them all' if others[1:] else 'both'} within "
        "their windows and the shift. Remove a pin or widen a window",
    )


def _over_limits(reachability: Reachability, tasks: list[PinnedTask]) -> Iterator[Problem]:
    rules, who = reachability.instance.rules, tasks[0].caregiver
    contract = limit(reachability.resolved.shifts_of[who][0].caregiver.max_time)
    name = caregiver_name(reachability.instance, who)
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
                cause = f"with their other pins, {name} works more than {what} allows"
                yield task.pinned.pin_problem(task.number, cause)
