"""Whether a task fits into a shift of the plan at hand, if no other visit moves."""

from collections.abc import Iterator
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

from hhc_gpu.diagnosis.reachability import Candidate, Reachability
from hhc_gpu.evaluation import working_time
from hhc_gpu.evaluation.baseline import taken_breaks
from hhc_gpu.evaluation.breaks import misses_break, stretches
from hhc_gpu.evaluation.resolved import ResolvedShift, ResolvedTask, ResolvedVisit, SlotKey
from hhc_gpu.evaluation.routes import EvaluatedRoute, EvaluatedStop, evaluate_routes
from hhc_gpu.evaluation.times import DAY_TICKS, NEVER, Interval, limit, overlap
from hhc_gpu.evaluation.wording import caregiver_name, clock, count
from hhc_gpu.model import Plan, Route, Stop
from hhc_gpu.model.base import TICKS, ticks
from hhc_gpu.model.plan import BREAK
from hhc_gpu.model.rules import closing_margin, longest_stretch


class Rule(IntEnum):
    """What is in the way. The greater one came closer to serving the visit, and says more."""

    BUSY = 0
    MORE_IMPORTANT = 1
    HOURS = 2
    CAREGIVERS = 3
    DAYS_IN_A_ROW = 4
    DAILY_REST = 5
    BREAK = 6


class Hindrance(NamedTuple):
    rule: Rule
    caregiver: str
    text: str = ""


class Insertion:
    """One task of a left-out occurrence, to be tried in one shift after another.

    `known` are the caregivers whom the patient already sees.
    """

    def __init__(
        self,
        reachability: Reachability,
        worked: dict[str, list[EvaluatedRoute]],
        known: set[str],
        visit: ResolvedVisit,
        slot: SlotKey,
        task: ResolvedTask,
    ) -> None:
        self.instance, self.worked, self.known = reachability.instance, worked, known
        self.visit, self.slot, self.task = visit, slot, task
        self.hard_breaks = "missed_lunch_break" in reachability.hard
        self.now = -NEVER if reachability.now is None else ticks(reachability.now)
        baseline = self.instance.baseline
        self.begun_breaks = {key for key, _, _ in taken_breaks(baseline)} if baseline else set()
        self._tried: dict[tuple[object, ...], Candidate | Hindrance] = {}

    def into(self, shift: ResolvedShift, starts: list[Interval]) -> Candidate | Hindrance:
        """Starts at which the shift has a gap for the task, or what is in the way."""
        if (key := (shift, *starts)) not in self._tried:
            self._tried[key] = self._into(shift, starts)
        return self._tried[key]

    def _into(self, shift: ResolvedShift, starts: list[Interval]) -> Candidate | Hindrance:
        routes = self.worked.get(shift.caregiver.id, [])
        stops = next((route.stops for route in routes if route.shift is shift), [])
        # A break may move, unless it has begun.
        stays = (shift.caregiver.id, shift.dated.day, shift.dated.number) in self.begun_breaks
        kept = [stop for stop in stops if stays or not stop.is_break]
        moved = [stop for stop in stops if stop not in kept]
        if not (gaps := overlap(starts, self._gaps(shift, kept))):
            visits = [stop for stop in kept if not stop.is_break]
            if stays and overlap(starts, self._gaps(shift, visits)):
                return self._hindrance(Rule.BREAK, shift, "has no gap but a break that has begun")
            return self._busy(shift, visits, starts)
        if hindrance := self._limit_on_days(shift, routes):
            return hindrance
        fitting, hindrances = [], []
        for gap in gaps:
            for start in self._starts_to_try(gap, routes):
                if not (hindrance := self._try(shift, routes, kept, moved, start)):
                    fitting.append(gap)
                    break
                hindrances.append(hindrance)
            if fitting and len(self.visit.tasks) == 1:
                break  # Only a team needs a choice of times.
        return Candidate(shift, fitting) if fitting else max(hindrances)

    def _hindrance(self, rule: Rule, shift: ResolvedShift, text: str) -> Hindrance:
        who = shift.caregiver.id
        return Hindrance(rule, who, f"{caregiver_name(self.instance, who)} {text}")

    def _gaps(self, shift: ResolvedShift, stops: list[EvaluatedStop]) -> list[Interval]:
        place, on_site = self.visit.place, self.task.duration + self.visit.rest
        gaps, free = [], -NEVER
        for stop in stops:
            stays = stop.patient == self.visit.patient.id
            gaps.append((free, stop.start - shift.leg_to_stop(place, stop.place, stays) - on_site))
            free = stop.end + stop.rest + shift.leg_to_stop(stop.place, place, stays)
        return [*gaps, (free, NEVER)]

    def _busy(
        self, shift: ResolvedShift, stops: list[EvaluatedStop], starts: list[Interval]
    ) -> Hindrance:
        """Names a visit that comes first, if such visits alone leave no gap."""
        ahead = [stop for stop in stops if stop.visit and _comes_first(stop.visit, self.visit)]
        if not ahead or overlap(starts, self._gaps(shift, ahead)):
            return Hindrance(Rule.BUSY, shift.caregiver.id)
        nearest = min(ahead, key=lambda stop: abs(stop.start - starts[0][0]))
        text = f"is busy with {nearest.visit} at {clock(nearest.start)}, which is more important"
        return self._hindrance(Rule.MORE_IMPORTANT, shift, text)

    def _limit_on_days(
        self, shift: ResolvedShift, routes: list[EvaluatedRoute]
    ) -> Hindrance | None:
        """The limits that the task would break at any start."""
        rules, who, day = self.instance.rules, shift.caregiver.id, self.slot[0]
        most = self.visit.patient.max_caregivers
        if most and who not in self.known and len(self.known) >= most:
            text = f"is free, but the patient may see only {count(most, 'caregiver')}"
            return self._hindrance(Rule.CAREGIVERS, shift, text)
        service = working_time.service_by_day(routes)
        if service[day] + self.task.duration > limit(rules.max_daily_service):
            return self._hindrance(Rule.HOURS, shift, "would give more service than a day allows")
        if (most := rules.max_consecutive_days) and day not in service:
            runs = working_time.runs_of_days(self.instance, who, [*service, day])
            if any(day in run and len(run) > most for run in runs):
                text = f"would work more than {count(most, 'day')} in a row"
                return self._hindrance(Rule.DAYS_IN_A_ROW, shift, text)
        return None

    def _starts_to_try(self, gap: Interval, routes: list[EvaluatedRoute]) -> list[int]:
        """The ends of the gap, and where a daily rest would end within it."""
        first, last = gap
        rest = ticks(self.instance.rules.daily_rest or 0)
        rested = [route.stops[-1].end + rest for route in routes if rest]
        tried = (first, last, *rested)
        return [t for t in dict.fromkeys(tried) if first <= t <= min(last, first + 2 * DAY_TICKS)]

    def _try(
        self,
        shift: ResolvedShift,
        routes: list[EvaluatedRoute],
        kept: list[EvaluatedStop],
        breaks: list[EvaluatedStop],
        start: int,
    ) -> Hindrance | None:
        day, period = self.slot
        added = _stop(shift, self.visit.patient.id, self.task.service, start, self.task.duration)
        added = added.model_copy(update={"visit": self.visit.id, "day": day, "period": period})
        route = self._route(shift, [*(stop.stated for stop in kept), added])
        if not _is_drivable(route):
            return Hindrance(Rule.BUSY, shift.caregiver.id)
        if hindrance := self._over_hours(route, routes) or self._short_of_rest(route, routes):
            return hindrance
        if not self.hard_breaks or not misses_break(self.instance, route):
            return None
        for rested in self._with_a_break(route):
            keeps_rules = _is_drivable(rested) and not misses_break(self.instance, rested)
            if keeps_rules and not self._over_hours(rested, routes):
                return None
        text = "has time for it, but then no break would fit"
        if breaks and not overlap([(start, start)], self._gaps(shift, breaks)):
            text = f"has no gap but their break at {clock(breaks[0].start)}"
            text += ", and no break would fit elsewhere"
        return self._hindrance(Rule.BREAK, shift, text)

    def _route(self, shift: ResolvedShift, stops: list[Stop]) -> EvaluatedRoute:
        dated = shift.dated
        route = Route.model_construct(
            caregiver_id=shift.caregiver.id, day=dated.day, shift=dated.number, stops=tuple(stops)
        )
        return evaluate_routes(self.instance, Plan.model_construct(routes=(route,)))[0]

    def _over_hours(self, route: EvaluatedRoute, routes: list[EvaluatedRoute]) -> Hindrance | None:
        shift, week = route.shift, _replaced(routes, route)
        if route.span > shift.max_time or route.work_end > shift.last_return:
            return self._hindrance(Rule.HOURS, shift, "would work longer than the shift allows")
        if working_time.contract_time(self.instance, week) > limit(shift.caregiver.max_time):
            text = "would work longer than their contract allows"
            return self._hindrance(Rule.HOURS, shift, text)
        if any(a.back > b.departure for a, b in pairwise(week) if route in (a, b)):
            return Hindrance(Rule.BUSY, route.caregiver)
        return None

    def _short_of_rest(
        self, route: EvaluatedRoute, routes: list[EvaluatedRoute]
    ) -> Hindrance | None:
        if self.instance.rules.daily_rest is None:
            return None
        near = [r for r in routes if r.shift.dated.spans_days or abs(r.day - route.day) <= 1]
        missed = self._rest_missed(_replaced(near, route))
        # Against the plan as it is, whose past may have broken the rule already.
        if missed and missed > self._rest_missed(near):
            return self._hindrance(Rule.DAILY_REST, route.shift, "would miss their daily rest")
        return None

    def _rest_missed(self, routes: list[EvaluatedRoute]) -> int:
        short = working_time.short_rests(self.instance, routes)
        long = working_time.overlong_stretches(self.instance, routes)
        return sum(found[-1] for found in (*short, *long))

    def _with_a_break(self, route: EvaluatedRoute) -> Iterator[EvaluatedRoute]:
        """The route with a break in each gap that holds one, at either home."""
        shift, stops, rule = route.shift, route.stops, self.instance.lunch_breaks
        if rule is None or shift.break_window is None or any(stop.is_break for stop in stops):
            return
        length, (opens, closes) = ticks(rule.min_duration), shift.break_window
        closes -= closing_margin(self.instance, length)
        most = limit(longest_stretch(self.instance))
        due = [stretch.start + most for stretch in stretches(self.instance, route)]
        for before, after in pairwise([None, *stops, None]):
            for host in filter(None, (before, after)):
                first, last = shift.start + route.lead, shift.last_return - length
                if before:
                    first = before.start + before.on_site
                    first += after.leg if after is host else 0
                if after:
                    last = after.start - length - (after.leg if before is host else 0)
                first, last = max(first, opens, self.now), min(last, closes)
                ends = [first] * bool(before) + [last] * bool(after)
                for start in dict.fromkeys([*ends, *due]):
                    if first <= start <= last:
                        taken = _stop(shift, host.patient, BREAK, start, length)
                        yield self._route(shift, [*(stop.stated for stop in stops), taken])


def _stop(shift: ResolvedShift, patient: str, service: str, start: int, length: int) -> Stop:
    start -= shift.dated.day * DAY_TICKS
    return Stop(patient=patient, service=service, start=start / TICKS, end=(start + length) / TICKS)


def _is_drivable(route: EvaluatedRoute) -> bool:
    return all(stop.slack >= 0 for stop in route.stops)


def _replaced(routes: list[EvaluatedRoute], route: EvaluatedRoute) -> list[EvaluatedRoute]:
    """A caregiver's routes in order of time, with this one in its shift."""
    others = [other for other in routes if other.shift is not route.shift]
    return sorted([*others, route], key=lambda own: own.shift.start)


def _comes_first(one: ResolvedVisit, other: ResolvedVisit) -> bool:
    def rank(visit: ResolvedVisit) -> tuple[bool, int]:
        return not (visit.optional or visit.patient_optional), visit.importance.unserved

    return rank(one) > rank(other)
