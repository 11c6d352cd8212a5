"""The rules and costs of one occurrence: each of its services, and the links between them."""

from collections import Counter

from hhc_gpu.checker.ledger import ONE, Ledger
from hhc_gpu.evaluation.matching import (
    could_match,
    mismatches,
    night_left,
    pinned_start,
    seated,
    unwilling,
)
from hhc_gpu.evaluation.resolved import Request, When
from hhc_gpu.evaluation.routes import Call, Trip
from hhc_gpu.evaluation.wording import clock, count, minutes
from hhc_gpu.model.costs import COMPONENT_TABLE
from hhc_gpu.model.rules import closing_margin


def judge_services(ledger: Ledger, trip: Trip) -> None:
    duty = trip.hours.duty
    caregiver, who = duty.caregiver, duty.caregiver.id
    for call in trip.calls:
        request, patient, day = call.request, call.stop.patient, call.slot[0]
        if call.is_break:
            continue
        if request is None:
            what = f"visit {call.stop.visit}" if call.stop.visit else "visit without an id"
            ledger.fault(
                "unknown_visit", ONE, f"patient {patient} has no {what}", patient, who, day
            )
            continue
        if not duty.covers(day):
            message = f"caregiver {who} serves {request} in a shift of day {duty.day}"
            ledger.fault("days", ONE, message, patient, who, day)
        for name, times in mismatches(ledger.index, request, call.stop.service, caregiver).items():
            unit = ONE if COMPONENT_TABLE[name].unit == "count" else max(call.end - call.start, 0)
            ledger.add(name, times * unit, patient, who, day)
        refused = unwilling(ledger.instance, request, day, caregiver)
        if not caregiver.works_nights and night_left(ledger.instance.rules, call.start):
            refused = "nights"
        if refused:
            message = f"caregiver {who} works no {refused.replace('_', '-')}, but serves {request}"
            ledger.fault(f"works_{refused}", ONE, message, patient, who, day)
        _judge_start(ledger, request, call)


def _judge_start(ledger: Ledger, request: Request, call: Call) -> None:
    about = (request.patient.id, call.caregiver, call.slot[0])
    windows = request.windows_in(call.slot)
    if not windows:
        ledger.fault("window", ONE, f"{request} has no window in period {call.slot[1]}", *about)
    elif (early := windows[0][0] - call.start) > 0:
        message = f"{request} is served {minutes(early)} before the first window opens"
        ledger.fault("window", early, message, *about)
    if call.lateness:
        ledger.add("total_tardiness", call.lateness, *about)
        ledger.add("highest_tardiness", call.lateness, *about)
    if preferred := request.preferred_in(call.slot):
        early = preferred[0] - call.start
        late = call.start + closing_margin(ledger.instance, call.end - call.start) - preferred[1]
        ledger.add("outside_preferred_window", early if early > 0 else max(late, 0), *about)


def judge_occurrence(ledger: Ledger, request: Request, slot: When, calls: list[Call]) -> None:
    patient, day = request.patient.id, slot[0]
    _judge_pins(ledger, request, slot, calls)
    in_seats = seated(request, calls)
    if in_seats is None:
        _report_services(ledger, request, day, calls)
        return
    for position, (seat, call) in enumerate(zip(request.seats, in_seats, strict=True)):
        about = (patient, call.caregiver, day)
        if off := abs(call.end - call.start - seat.duration):
            message = (
                f"service {seat.service} of {request} lasts {minutes(call.end - call.start)}, "
                f"not {minutes(seat.duration)}"
            )
            ledger.fault("duration", off, message, *about)
        if seat.lag:
            before = in_seats[position - 1]
            (least, most), lag = seat.lag, call.start - before.start
            if (off := max(least - lag, lag - most)) > 0:
                needed = f"{minutes(least)} to {minutes(most)} after" if most else "together with"
                message = (
                    f"service {seat.service} of {request} must start {needed} service "
                    f"{before.stop.service}, and is {minutes(off)} off"
                )
                ledger.fault("synchronization", off, message, *about)
    if len(calls) > 1:
        givers = Counter(call.caregiver for call in calls)
        if request.same_caregiver == "never" and len(givers) < len(calls):
            who = givers.most_common(1)[0][0]
            message = f"{request} needs different caregivers, but {who} gives several services"
            extra = ONE * (len(calls) - len(givers))
            ledger.fault("same_caregiver", extra, message, patient, who, day)
        if request.same_caregiver == "must" and len(givers) > 1:
            message = f"{request} needs one caregiver for all services, but has {len(givers)}"
            ledger.fault("same_caregiver", ONE * (len(givers) - 1), message, patient, None, day)


def _report_services(ledger: Ledger, request: Request, day: int, calls: list[Call]) -> None:
    needed = Counter(seat.service for seat in request.seats)
    given = Counter(call.stop.service for call in calls)
    wrong = [service for service in needed | given if needed[service] != given[service]]
    details = [f"service {s} {count(given[s], 'time')} instead of {needed[s]}" for s in wrong]
    amount = ONE * sum(abs(needed[s] - given[s]) for s in wrong)
    message = f"{request} gets {', '.join(details)}"
    ledger.fault("services", amount, message, request.patient.id, None, day)


def _judge_pins(ledger: Ledger, request: Request, slot: When, calls: list[Call]) -> None:
    for pin in request.pins_in(slot):
        about = (request.patient.id, pin.caregiver, slot[0])
        able = [call for call in calls if could_match(pin, call)]
        start = pinned_start(pin, slot)
        what = f"service {pin.service} of {request}" if pin.service else str(request)
        if not able:
            whom = f" to caregiver {pin.caregiver}" if pin.caregiver else ""
            ledger.fault("pin", ONE, f"{what} is pinned{whom}, but not given so", *about)
        elif start is not None and (off := min(abs(call.start - start) for call in able)):
            message = f"{what} is pinned to {clock(start)}, but starts {minutes(off)} off"
            ledger.fault("pin", off, message, *about)
