"""The rules and costs of one shift: its hours, legs, waits and break."""

from hhc_gpu.checker.verdict_builder import ONE, VerdictBuilder
from hhc_gpu.evaluation.absences import caregiver_is_away
from hhc_gpu.evaluation.breaks import idle_break_time, misses_break, overlong_stretch
from hhc_gpu.evaluation.resolved import ResolvedShift
from hhc_gpu.evaluation.routes import EvaluatedRoute, ticks_at
from hhc_gpu.evaluation.times import NEVER
from hhc_gpu.evaluation.wording import minutes
from hhc_gpu.model import Plan
from hhc_gpu.model.base import ticks
from hhc_gpu.model.importance import LONGEST_SURCHARGED
from hhc_gpu.model.rules import closing_margin


def judge_names(verdict: VerdictBuilder, plan: Plan) -> None:
    """Routes and stops must name what the instance has, and each shift only once."""
    resolved, seen = verdict.resolved, set()
    for route in plan.routes:
        who, day = route.caregiver_id, route.day
        key, name = (who, day, route.shift), verdict.caregiver(who)
        if who not in resolved.shifts_of:
            message = f"a route names caregiver {who}, who is not in the instance"
            verdict.violation("unknown_caregiver", ONE, message, None, who, day)
        elif key in seen:
            message = f"{name} has two routes in one shift"
            verdict.violation("repeated_route", ONE, message, None, who, day)
        elif key not in resolved.shifts and route.stops:
            had = sum(shift.dated.day == day for shift in resolved.shifts_of[who])
            which = f" for it: they have only {had} that day" if had else ""
            message = f"{name} has a route but no shift{which}"
            person = next(c for c in verdict.instance.caregivers if c.id == who)
            if all(caregiver_is_away(person, day, stop.start) for stop in route.stops):
                message = f"{name} has a route but is away; `hhc replan` finds cover"
            verdict.violation("unknown_shift", ONE, message, None, who, day)
        seen.add(key)
        for stop in route.stops:
            if stop.patient not in resolved.visits_of:
                message = f"a stop names patient {stop.patient}, who is not in the instance"
                verdict.violation("unknown_patient", ONE, message, stop.patient, who, day)


def judge_unused(verdict: VerdictBuilder, shift: ResolvedShift) -> None:
    who, day = shift.caregiver.id, shift.dated.day
    if shift.end < NEVER:
        verdict.cost("max_idle_time", shift.end - shift.start, None, who, day)
    if shift.owed_when_unused:
        verdict.cost("missed_lunch_break", ONE, None, who, day)


def judge_route(verdict: VerdictBuilder, route: EvaluatedRoute) -> None:
    shift, who, day = route.shift, route.caregiver, route.day
    busy, name = route.travel - route.commute, verdict.caregiver(who)
    for before, stop in zip((None, *route.stops), route.stops, strict=False):
        busy += stop.on_site
        patient = stop.patient
        free = before.end + before.rest if before else stop.start
        if before and stop.start < free and (stop.is_break or before.is_break):
            visited = verdict.patient(before.patient if stop.is_break else patient)
            message = (
                f"the break of {name} overlaps their visit to {visited} "
                f"by {minutes(free - stop.start)}"
            )
            verdict.violation("travel", -stop.slack, message, patient, who, day)
        elif stop.slack < 0:
            way = " by way of home" if stop.via_home else ""
            message = (
                f"{name} cannot reach {verdict.patient(patient)}{way} by "
                f"{verdict.clock(stop.start, day)}: it takes {minutes(-stop.slack)} more"
            )
            rule = "shift_start" if stop is route.stops[0] else "travel"
            verdict.violation(rule, -stop.slack, message, patient, who, day)
        elif stop.slack and stop.waits:
            verdict.cost("total_waiting_time", stop.slack, patient, who, day)
            verdict.cost("max_waiting_time", stop.slack, patient, who, day)
    idle_break = idle_break_time(verdict.instance, route)
    verdict.cost("total_waiting_time", route.paid_waiting + idle_break, None, who, day)
    verdict.cost("travel_time", route.travel, None, who, day)
    verdict.cost("travel_distance", route.metres, None, who, day)
    verdict.cost("working_time", route.service + route.travel)
    verdict.cost("shifts_used", ONE * any(not s.is_break for s in route.stops), None, who, day)
    verdict.cost("daily_overtime", max(route.span - shift.regular_time, 0), None, who, day)
    if shift.end < NEVER:
        extra = max(route.work_end - shift.end, 0)
        verdict.cost("total_extra_time", extra, None, who, day)
        surcharged = min(extra, ticks(LONGEST_SURCHARGED))
        verdict.surcharge += verdict.resolved.importances.overrun * surcharged
        idle = max(shift.end, route.work_end) - shift.start - busy
        verdict.cost("max_idle_time", idle, None, who, day)
    _judge_hours(verdict, route)
    _judge_breaks(verdict, route)


def _judge_hours(verdict: VerdictBuilder, route: EvaluatedRoute) -> None:
    shift, stated, first, last = route.shift, route.stated, route.stops[0], route.stops[-1]
    done = route.work_end
    excesses = [
        ("next_shift", done - shift.next_start, "returns {} after their next shift starts"),
        ("absence", done - shift.away_from, "works until {} after their absence begins"),
        ("max_time", route.span - shift.max_time, "works {} more than the shift allows"),
    ]
    if not shift.commute_is_paid:
        excesses += [("shift_start", shift.earliest_departure - route.departure, "leaves {} early")]
    if shift.min_time:
        excesses += [("min_time", shift.min_time - route.span, "works {} less than the minimum")]
    if stated.departure_time is not None:
        departure = ticks_at(route.day, stated.departure_time)
        late = departure + route.lead - first.start
        excesses += [
            ("shift_start", shift.start - departure, "leaves {} before the shift starts"),
            ("travel", late, "leaves {} too late for the first stop"),
        ]
    if stated.return_time is not None:
        early = last.start + route.tail - ticks_at(route.day, stated.return_time)
        excesses += [("travel", early, "cannot be back until {} after the stated return")]
    for rule, amount, text in excesses:
        if amount > 0:
            message = f"{verdict.caregiver(route.caregiver)} {text.format(minutes(amount))}"
            verdict.violation(rule, amount, message, None, route.caregiver, route.day)


def _judge_breaks(verdict: VerdictBuilder, route: EvaluatedRoute) -> None:
    rule, stops = verdict.instance.lunch_breaks, route.stops
    who, day, name = route.caregiver, route.day, verdict.caregiver(route.caregiver)
    taken = [position for position, stop in enumerate(stops) if stop.is_break]
    if len(taken) > route.shift.may_break:
        what = "more than one break" if route.shift.may_break else "a break that is not theirs"
        extra = ONE * (len(taken) - route.shift.may_break)
        verdict.violation("break", extra, f"{name} takes {what}", None, who, day)
    if rule is None or (window := route.shift.break_window) is None:
        return
    if misses_break(verdict.instance, route):
        message = None
        if stretch := overlong_stretch(verdict.instance, route):
            since = f"from {verdict.clock(stretch.start, day)}"
            message = f"{name} works {minutes(stretch.length)} without a break, {since}"
        verdict.cost("missed_lunch_break", ONE, None, who, day, message)
    for position in taken:
        stop = stops[position]
        beside = stops[max(position - 1, 0) : position + 2]
        hosted = any(s.patient == stop.patient and not s.is_break for s in beside)
        due = stop.start + closing_margin(verdict.instance, stop.end - stop.start)
        for amount, text in (
            (ONE * (not hosted), "is not at the home of the visit before or after it"),
            (abs(stop.end - stop.start - ticks(rule.min_duration)), "is {} too long or short"),
            (window[0] - stop.start, "is {} too early"),
            (due - window[1], "is {} too late"),
        ):
            if amount > 0:
                message = f"the break of {name} {text.format(minutes(amount))}"
                verdict.violation("break", amount, message, stop.patient, who, day)
