"""The rules and costs of one shift: its hours, legs, waits and break."""

from hhc_gpu.checker.ledger import ONE, Ledger
from hhc_gpu.evaluation.resolved import DAY_TICKS, NEVER, Hours
from hhc_gpu.evaluation.routes import Trip, moment
from hhc_gpu.evaluation.wording import clock, minutes
from hhc_gpu.model import Plan
from hhc_gpu.model.base import ticks
from hhc_gpu.model.rules import closing_margin


def judge_names(ledger: Ledger, plan: Plan) -> None:
    """Routes and stops must name what the instance has, and each shift only once."""
    index, seen = ledger.index, set()
    for route in plan.routes:
        who, day = route.caregiver_id, route.day
        key = (who, day, route.shift)
        if who not in index.of_caregiver:
            message = f"a route names caregiver {who}, who is not in the instance"
            ledger.fault("unknown_caregiver", ONE, message, None, who, day)
        elif key in seen:
            message = f"caregiver {who} has two routes in one shift"
            ledger.fault("repeated_route", ONE, message, None, who, day)
        elif key not in index.shifts and route.stops:
            which = f" number {route.shift} (counting from 0)" if route.shift else ""
            message = f"caregiver {who} has a route but no shift{which}"
            ledger.fault("unknown_shift", ONE, message, None, who, day)
        seen.add(key)
        for stop in route.stops:
            if stop.patient not in index.of_patient:
                message = f"a stop names patient {stop.patient}, who is not in the instance"
                ledger.fault("unknown_patient", ONE, message, stop.patient, who, day)


def judge_unused(ledger: Ledger, hours: Hours) -> None:
    who, day = hours.duty.caregiver.id, hours.duty.day
    if hours.end < NEVER:
        ledger.add("max_idle_time", hours.end - hours.start, None, who, day)
    if hours.owed_when_unused:
        ledger.add("missed_lunch_break", ONE, None, who, day)


def judge_trip(ledger: Ledger, trip: Trip) -> None:
    hours, who, day = trip.hours, trip.route.caregiver_id, trip.route.day
    busy = trip.travel
    for call in trip.calls:
        busy += call.end - call.start + call.rest
        patient = call.stop.patient
        if call.slack < 0:
            way = " by way of home" if call.via_home else ""
            message = (
                f"caregiver {who} cannot reach patient {patient}{way} by {clock(call.start)}: "
                f"it takes {minutes(-call.slack)} more"
            )
            rule = "shift_start" if call is trip.calls[0] else "travel"
            ledger.fault(rule, -call.slack, message, patient, who, day)
        elif call.slack and call.waits:
            ledger.add("total_waiting_time", call.slack, patient, who, day)
            ledger.add("max_waiting_time", call.slack, patient, who, day)
    ledger.add("total_waiting_time", trip.padding, None, who, day)
    ledger.add("travel_time", trip.travel, None, who, day)
    ledger.add("travel_distance", trip.metres, None, who, day)
    ledger.add("working_time", trip.service + trip.travel)
    ledger.add("shifts_used", ONE * any(not c.is_break for c in trip.calls), None, who, day)
    ledger.add("daily_overtime", max(trip.span - hours.regular_time, 0), None, who, day)
    if hours.end < NEVER:
        ledger.add("total_extra_time", max(trip.back - hours.end, 0), None, who, day)
        idle = max(hours.end, trip.back) - hours.start - busy
        ledger.add("max_idle_time", idle, None, who, day)
    _judge_hours(ledger, trip)
    _judge_breaks(ledger, trip)


def _judge_hours(ledger: Ledger, trip: Trip) -> None:
    hours, route, first, last = trip.hours, trip.route, trip.calls[0], trip.calls[-1]
    excesses = [
        ("next_shift", trip.back - hours.latest, "returns {} after their next shift starts"),
        ("max_time", trip.span - hours.max_time, "works {} more than the shift allows"),
    ]
    if hours.min_time:
        excesses += [("min_time", hours.min_time - trip.span, "works {} less than the minimum")]
    if route.departure_time is not None:
        stated = moment(route.day, route.departure_time)
        excesses += [
            ("shift_start", hours.start - stated, "leaves {} before the shift starts"),
            ("travel", stated + first.leg - first.start, "leaves {} too late for the first stop"),
        ]
    if route.return_time is not None:
        early = last.end + last.rest + trip.last_leg - moment(route.day, route.return_time)
        excesses += [("travel", early, "cannot be back until {} after the stated return")]
    for rule, amount, text in excesses:
        if amount > 0:
            message = f"caregiver {route.caregiver_id} {text.format(minutes(amount))}"
            ledger.fault(rule, amount, message, None, route.caregiver_id, route.day)


def _judge_breaks(ledger: Ledger, trip: Trip) -> None:
    rule, calls = ledger.instance.lunch_breaks, trip.calls
    who, day = trip.route.caregiver_id, trip.route.day
    taken = [position for position, call in enumerate(calls) if call.is_break]
    if len(taken) > trip.hours.may_break:
        what = "more than one break" if trip.hours.may_break else "a break that is not theirs"
        extra = ONE * (len(taken) - trip.hours.may_break)
        ledger.fault("break", extra, f"caregiver {who} takes {what}", None, who, day)
    if rule is None or not trip.hours.may_break:
        return
    if not taken and (rule.due_after is None or trip.span > ticks(rule.due_after)):
        ledger.add("missed_lunch_break", ONE, None, who, day)
    for position in taken:
        call, midnight = calls[position], day * DAY_TICKS
        beside = calls[max(position - 1, 0) : position + 2]
        hosted = any(c.stop.patient == call.stop.patient and not c.is_break for c in beside)
        due = call.start + closing_margin(ledger.instance, call.end - call.start)
        for amount, text in (
            (ONE * (not hosted), "is not at the home of the visit before or after it"),
            (abs(call.end - call.start - ticks(rule.min_duration)), "is {} too long or short"),
            (midnight + ticks(rule.start) - call.start, "is {} too early"),
            (due - midnight - ticks(rule.end), "is {} too late"),
        ):
            if amount > 0:
                message = f"the break of caregiver {who} {text.format(minutes(amount))}"
                ledger.fault("break", amount, message, call.stop.patient, who, day)
