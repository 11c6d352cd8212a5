"""The legs, waits, lateness and totals of a plan's routes, in ticks from day 0."""

from dataclasses import dataclass

from hhc_gpu.evaluation.resolved import ResolvedShift, ResolvedVisit, SlotKey, resolve
from hhc_gpu.evaluation.times import DAY_TICKS, limit
from hhc_gpu.model import Instance, Plan, Route, Stop
from hhc_gpu.model.base import ticks
from hhc_gpu.model.plan import BREAK
from hhc_gpu.model.rules import closing_margin, visit_day

FARTHEST_MINUTE = 1e12  # A plan may hold any finite number; its ticks must be finite too.


@dataclass(eq=False, slots=True)
class EvaluatedStop:
    """A stop. `visit` is None for a break, and for a visit that the patient does not have.

    `leg` leads to it, by way of home if `via_home`. `slack` is the time that the leg leaves over:
    negative if the stop cannot be reached, and waiting if `waits`.
    """

    stated: Stop
    patient: str
    service: str
    caregiver: str
    is_break: bool
    visit: ResolvedVisit | None
    slot: SlotKey
    place: int
    start: int
    end: int
    rest: int = 0
    leg: int = 0
    leg_home: int = 0  # The part of `leg` that leads home.
    slack: int = 0
    via_home: bool = False
    waits: bool = False
    lateness: int = 0

    @property
    def on_site(self) -> int:
        """The service or break, and the sleep-in rest after it."""
        return self.end - self.start + self.rest

    @property
    def wait(self) -> int:
        return max(self.slack, 0) if self.waits else 0

    @property
    def at_home(self) -> int:
        return max(self.slack, 0) if self.via_home else 0


@dataclass(eq=False, slots=True)
class EvaluatedRoute:
    """A route with stops. Its hours count from `work_start` to `work_end`, with `paid_waiting`.

    Those are also `departure` and `back`, unless the commute is own time. `travel` has all legs,
    and `commute` is the part of it that lies outside the hours.
    """

    stated: Route
    caregiver: str
    day: int
    shift: ResolvedShift
    stops: list[EvaluatedStop]
    last_leg: int = 0
    departure: int = 0
    back: int = 0
    work_start: int = 0
    work_end: int = 0
    paid_waiting: int = 0
    travel: int = 0
    commute: int = 0
    metres: int = 0
    service: int = 0
    span: int = 0

    @property
    def load(self) -> int:
        """Service and travel within the hours."""
        return self.service + self.travel - self.commute

    @property
    def lead(self) -> int:
        """The time within the hours from setting off to the first stop."""
        return self.shift.paid(self.stops[0].leg)

    @property
    def tail(self) -> int:
        """The time within the hours from the last stop's start to being done."""
        return self.stops[-1].on_site + self.shift.paid(self.last_leg)


def ticks_at(day: int, minutes: float) -> int:
    """A time of that day, counted from day 0."""
    return day * DAY_TICKS + ticks(max(-FARTHEST_MINUTE, min(minutes, FARTHEST_MINUTE)))


def evaluate_routes(instance: Instance, plan: Plan) -> list[EvaluatedRoute]:
    """Those that have stops. Shifts and patients that the instance lacks are passed over."""
    resolved = resolve(instance)
    routes = []
    for stated in plan.routes:
        shift = resolved.shifts.get((stated.caregiver_id, stated.day, stated.shift))
        stops = _stops(instance, stated) if shift else []
        if shift and stops:
            routes.append(EvaluatedRoute(stated, stated.caregiver_id, stated.day, shift, stops))
            _add_legs_and_totals(instance, routes[-1])
    return routes


def stays_for_break(stops: list[EvaluatedStop], position: int) -> bool:
    """Whether the gap before this stop lies between a break and the visit that it is taken at."""
    before, stop = stops[position - 1], stops[position]
    if before.patient != stop.patient:
        return False
    if not stop.is_break:
        return before.is_break
    return position + 1 == len(stops) or stops[position + 1].patient != stop.patient


def _stops(instance: Instance, route: Route) -> list[EvaluatedStop]:
    resolved, stops = resolve(instance), []
    for stated in route.stops:
        place = resolved.travel.of_patient.get(stated.patient)
        if place is None:
            continue
        is_break = stated.service == BREAK
        visit = None if is_break else resolved.visits.get((stated.patient, stated.visit))
        slot = (visit_day(stated, route.day), stated.period)
        start, end = ticks_at(route.day, stated.start), ticks_at(route.day, stated.end)
        names = (stated.patient, stated.service, route.caregiver_id)
        stop = EvaluatedStop(stated, *names, is_break, visit, slot, place, start, end)
        if visit:
            stop.rest = visit.rest
            for opens, closes in visit.windows_in(slot):
                if opens <= start:
                    stop.lateness = max(start + closing_margin(instance, end - start) - closes, 0)
        stops.append(stop)
    stops.sort(key=lambda stop: stop.start)
    return stops


def _add_legs_and_totals(instance: Instance, route: EvaluatedRoute) -> None:
    shift, stops, stated = route.shift, route.stops, route.stated
    long_gap = limit(instance.rules.go_home_after)
    leaves_at_start = instance.metadata.leave_at_shift_start
    kilometres = shift.travel.kilometres
    here, clock, unpaid = shift.origin, shift.start, 0
    for position, stop in enumerate(stops):
        gap = stop.start - clock
        if position and gap > long_gap and not stays_for_break(stops, position):
            stop.via_home = True
            stop.leg = stop.leg_home = shift.leg(here, shift.destination)
            route.metres += ticks(kilometres(here, shift.destination))
            here = shift.origin
        elif position:
            after_opening_break = position == 1 and stops[0].is_break
            stop.waits = not (after_opening_break and instance.keeps_published_rules)
        else:
            stop.waits = leaves_at_start
        stays = position > 0 and not stop.via_home and stops[position - 1].patient == stop.patient
        stop.leg += shift.leg_to_stop(here, stop.place, stays)
        if not (stays and shift.stays_for_free):
            route.metres += ticks(kilometres(here, stop.place))
        stop.slack = gap - (stop.leg if position else route.lead)
        route.travel += stop.leg
        if not stop.is_break:
            route.service += stop.end - stop.start
        unpaid += stop.rest + stop.at_home
        here, clock = stop.place, stop.end + stop.rest
    route.last_leg = shift.leg(here, shift.destination)
    route.travel += route.last_leg
    route.metres += ticks(kilometres(here, shift.destination))

    route.work_start = begins = shift.start if leaves_at_start else stops[0].start - route.lead
    route.work_end = done = stops[-1].start + route.tail
    if stated.departure_time is not None:
        route.work_start = min(begins, ticks_at(stated.day, stated.departure_time))
    if stated.return_time is not None:
        route.work_end = max(done, ticks_at(stated.day, stated.return_time))
    route.paid_waiting = begins - route.work_start + route.work_end - done
    route.span = route.work_end - route.work_start - unpaid
    route.departure, route.back = route.work_start, route.work_end
    if not shift.commute_is_paid:
        route.departure, route.back = stops[0].start - stops[0].leg, clock + route.last_leg
        route.commute = stops[0].leg + route.last_leg
