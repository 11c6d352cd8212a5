"""Pins that contradict each other or a hard rule, found before any search."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice, pairwise, product

from hhc_gpu.diagnosis.reachability import Reach, links_hold
from hhc_gpu.errors import Path, Problem
from hhc_gpu.evaluation.intervals import overlap
from hhc_gpu.evaluation.matching import pinned_start
from hhc_gpu.evaluation.resolved import NEVER, Request, When, limit, when
from hhc_gpu.evaluation.wording import clock, minutes, slot_name
from hhc_gpu.model import Instance, Pin
from hhc_gpu.model.horizon import in_care_patterns, visit_patterns
from hhc_gpu.model.rules import pin_binds

MOST_SEATINGS = 2000  # Ways to give pins to seats that are tried before assuming that one works.


@dataclass(frozen=True)
class Pinned:
    """A request with pins, and where it stands in the instance."""

    request: Request
    path: Path

    def problem(self, number: int, cause: str) -> Problem:
        return Problem(cause, f"{self.request}, pin {number + 1}", (*self.path, "pins", number))


@dataclass(frozen=True)
class Booking:
    """A caregiver whom a pin is sure to keep busy on `day`, for `duration` or more."""

    pinned: Pinned
    number: int
    caregiver: str
    day: int
    start: int | None
    duration: int


def pin_problems(instance: Instance) -> list[Problem]:
    """Each problem is certain. Pins may still leave no plan for reasons that only a search sees."""
    if not any(p.pins or any(v.pins for v in p.visits) for p in instance.patients):
        return []
    reach, problems, bookings = Reach(instance), [], []
    for position, patient in enumerate(instance.patients):
        own = [
            Pinned(request, ("patients", position, *(("visits", at) if patient.visits else ())))
            for at, request in enumerate(reach.index.of_patient[patient.id])
            if request.visit.pins
        ]
        for pinned in own:
            found = list(_slot_problems(pinned)) or list(_occurrence_problems(reach, pinned))
            problems += found
            bookings += [] if found else _bookings(reach, pinned)
        problems += _patient_problems(own)
    by_caregiver: dict[str, list[Booking]] = defaultdict(list)
    for booking in bookings:
        by_caregiver[booking.caregiver].append(booking)
    for booked in by_caregiver.values():
        problems += _clashes(reach, booked)
        problems += islice(_excesses(reach, booked), 1)
    return list(dict.fromkeys(problems))


def _sure_slots(request: Request) -> list[When]:
    """The slots in which the pins make the visit take place."""
    pins = request.visit.pins
    if len(request.slots) == request.frequency and any(pin.day is None for pin in pins):
        return request.slots
    named = (
        [s for s in request.slots if pin_binds(pin, *s)] for pin in pins if pin.day is not None
    )
    return list(dict.fromkeys(slots[0] for slots in named if len(slots) == 1))


def _slot_problems(pinned: Pinned) -> Iterator[Problem]:
    request, pins = pinned.request, pinned.request.visit.pins
    for number, pin in enumerate(pins):
        if not any(pin_binds(pin, *slot) for slot in request.slots):
            name = f"period {pin.period}" if pin.day is None else slot_name((pin.day, pin.period))
            yield pinned.problem(number, f"the visit cannot take place on {name}")
        if pin.service and all(seat.service != pin.service for seat in request.seats):
            yield pinned.problem(number, f"the visit has no service {pin.service}")
    sure, patterns = _sure_slots(request), visit_patterns(request.patient, request.visit)
    names = ", ".join(map(slot_name, sure))
    if len(sure) > request.frequency:
        cause = f"the visit is pinned to {names}, but its frequency is {request.frequency}"
        yield pinned.problem(len(pins) - 1, cause)
    elif patterns and not any(set(sure) <= set(map(when, pattern)) for pattern in patterns):
        yield pinned.problem(len(pins) - 1, f"no pattern has all of the pinned days: {names}")


def _occurrence_problems(reach: Reach, pinned: Pinned) -> Iterator[Problem]:
    """Problems in slots that must be served, or in so many that too few are left."""
    request = pinned.request
    found = {slot: p for slot in request.slots if (p := _slot_problem(reach, pinned, slot))}
    sure = [found[slot] for slot in _sure_slots(request) if slot in found]
    everywhere = any(pin.day is None for pin in request.visit.pins)
    if not sure and everywhere and len(request.slots) - len(found) < request.frequency:
        sure = list(found.values())[:1]
    yield from sure


def _slot_problem(reach: Reach, pinned: Pinned, slot: When) -> Problem | None:
    request = pinned.request
    bound = {n: pin for n, pin in enumerate(request.visit.pins) if pin_binds(pin, *slot)}
    on_day = f"on {slot_name(slot)}, " if reach.instance.days > 1 else ""
    choices = []
    for number, pin in bound.items():
        seats = [n for n, seat in enumerate(request.seats) if pin.service in (None, seat.service)]
        causes = {n: _against_rules(reach, request, slot, pin, n) for n in seats}
        if all(causes.values()):
            return pinned.problem(number, f"{on_day}{causes[seats[0]]}")
        choices.append([n for n in seats if not causes[n]])
    if not bound:
        return None
    for tried, seating in enumerate(product(*choices)):
        chosen = list(zip(seating, bound.values(), strict=True))
        if tried == MOST_SEATINGS or _agree(reach, request, slot, chosen):
            return None
    *others, last = bound
    cause = "it leaves the visit's other services no time within their windows and links"
    if others:
        names = ", ".join(f"pin {number + 1}" for number in others)
        cause = f"it contradicts {names}: no caregivers and starts meet them all"
    return pinned.problem(last, on_day + cause)


def _against_rules(reach: Reach, request: Request, slot: When, pin: Pin, at: int) -> str | None:
    """Why the seat at this position cannot meet the pin, taken alone."""
    seat, start = request.seats[at], pinned_start(pin, slot)
    allowed = reach.starts(request, slot, seat)
    if start is not None and not (allowed := overlap(allowed, [(start, start)])):
        return f"a start at {clock(start)} is outside the visit's windows"
    at_time = "within its windows" if start is None else f"at {clock(start)}"
    people = (c for c in reach.instance.caregivers if pin.caregiver in (None, c.id))
    cause = f"caregiver {pin.caregiver} is not in the instance"
    for caregiver in people:
        shifts = reach.index.shifts_on(caregiver.id, slot[0])
        bar = reach.bar(request, seat.service, slot[0], caregiver)
        if not bar and any(reach.within(hours, request, seat, allowed) for hours in shifts):
            return None
        bar = bar or (f"cannot be there {at_time} in their hours" if shifts else "has no shift")
        cause = f"caregiver {caregiver.id} cannot give service {seat.service}: this caregiver {bar}"
    return cause if pin.caregiver else f"nobody can give service {seat.service} {at_time}"


def _agree(reach: Reach, request: Request, slot: When, chosen: list[tuple[int, Pin]]) -> bool:
    """Whether the pins can hold together, each in the seat at its position."""
    starts = [reach.starts(request, slot, seat) for seat in request.seats]
    givers: dict[int, str] = {}
    for position, pin in chosen:
        if (start := pinned_start(pin, slot)) is not None:
            starts[position] = overlap(starts[position], [(start, start)])
        if pin.caregiver and givers.setdefault(position, pin.caregiver) != pin.caregiver:
            return False
    different = len(set(givers.values()))
    if request.same_caregiver == "never" and different < len(givers):
        return False
    if request.same_caregiver == "must" and different > 1:
        return False
    return links_hold(request.seats, starts)


def _bookings(reach: Reach, pinned: Pinned) -> list[Booking]:
    """One for each caregiver and occurrence, since several pins may describe one stop."""
    request = pinned.request
    found: list[Booking] = []
    for slot in _sure_slots(request):
        own: dict[str, Booking] = {}
        for number, pin in enumerate(request.visit.pins):
            if not pin_binds(pin, *slot):
                continue
            seats = [seat for seat in request.seats if pin.service in (None, seat.service)]
            who, start = pin.caregiver, pinned_start(pin, slot)
            if who is None:
                able = {o.caregiver for seat in seats for o in reach.options(request, slot, seat)}
                who = able.pop() if len(able) == 1 else None
            if who and (who not in own or own[who].start is None):
                duration = min(seat.duration for seat in seats)
                own[who] = Booking(pinned, number, who, slot[0], start, duration)
        found += own.values()
    return found


def _patient_problems(own: list[Pinned]) -> Iterator[Problem]:
    if not own:
        return
    patient, last = own[-1].request.patient, len(own[-1].request.visit.pins) - 1
    pins = [pin for pinned in own for pin in pinned.request.visit.pins]
    named = {
        pin.caregiver for pin in pins if pin.caregiver and (pin.day is not None or not pin.period)
    }
    if len(named) > (patient.max_caregivers or NEVER):
        cause = f"pins name {len(named)} caregivers, but max_caregivers is {patient.max_caregivers}"
        yield own[-1].problem(last, cause)
    sure = {p.request.visit.id: _sure_slots(p.request) for p in own}
    for day, visits in Counter(day for slots in sure.values() for day, _ in slots).items():
        if visits > (patient.max_visits_per_day or NEVER):
            cause = f"pins put {visits} visits on day {day}, more than max_visits_per_day"
            yield own[-1].problem(last, cause)
    joint = [p.request.visit.id for p in own if in_care_patterns(patient, p.request.visit)]
    if len(joint) > 1 and not any(
        all(set(sure[name]) <= set(map(when, pattern.get(name, ()))) for name in joint)
        for pattern in patient.care_patterns
    ):
        yield own[-1].problem(last, "no care pattern has the pinned days of all visits")


def _clashes(reach: Reach, booked: list[Booking]) -> Iterator[Problem]:
    timed = sorted(((b.start, b) for b in booked if b.start is not None), key=lambda pair: pair[0])
    for (begun, first), (start, second) in pairwise(timed):
        before, after = first.pinned.request, second.pinned.request
        hours = reach.index.of_caregiver[first.caregiver][0]
        by_home = reach.least_leg(hours, before.place, hours.destination)
        by_home += reach.least_leg(hours, hours.origin, after.place)
        leg = min(reach.least_leg(hours, before.place, after.place), by_home)
        if (short := begun + first.duration + before.rest + leg - start) > 0:
            on_day = f" on day {second.day}" if reach.instance.days > 1 else ""
            yield second.pinned.problem(
                second.number,
                f"caregiver {first.caregiver} is pinned to {before} at {clock(begun)}{on_day}, and "
                f"would be {minutes(short)} or more late here at {clock(start)}",
            )


def _excesses(reach: Reach, booked: list[Booking]) -> Iterator[Problem]:
    rules, who = reach.instance.rules, booked[0].caregiver
    contract = limit(reach.index.of_caregiver[who][0].duty.caregiver.max_time)
    service: Counter[int] = Counter()
    for booking in sorted(booked, key=lambda booking: booking.day):
        service[booking.day] += booking.duration
        most = rules.max_consecutive_days
        for broken, what in (
            (service[booking.day] > limit(rules.max_daily_service), "max_daily_service"),
            (service.total() > contract, "their max_time"),
            (
                most and all(service[booking.day - n] for n in range(most + 1)),
                "max_consecutive_days",
            ),
        ):
            if broken:
                cause = f"with their other pins, caregiver {who} works more than {what} allows"
                yield booking.pinned.problem(booking.number, cause)
