"""Routes followed stop by stop, in ticks from day 0. Facts only: the rules are judged elsewhere."""

from dataclasses import dataclass

from hhc_gpu.evaluation.resolved import DAY_TICKS, Hours, Index, Request, When, index_of, limit
from hhc_gpu.model import Instance, Plan, Route, Stop
from hhc_gpu.model.base import ticks
from hhc_gpu.model.plan import BREAK
from hhc_gpu.model.rules import closing_margin, visit_day

FARTHEST_MINUTE = 1e12  # A plan may hold any finite number; its ticks must be finite too.


@dataclass(eq=False, slots=True)
class Call:
    """A stop. `request` is None for a break, and for a visit that the patient does not have.

    `leg` leads to it, by way of home if `via_home`. `slack` is the time that the leg leaves over:
    negative if the stop cannot be reached, and waiting if `waits`.
    """

    stop: Stop
    caregiver: str
    is_break: bool
    request: Request | None
    slot: When
    place: int
    start: int
    end: int
    rest: int = 0
    leg: int = 0
    leg_home: int = 0
    metres: int = 0
    slack: int = 0
    via_home: bool = False
    waits: bool = False
    lateness: int = 0

    @property
    def wait(self) -> int:
        return max(self.slack, 0) if self.waits else 0

    @property
    def at_home(self) -> int:
        return max(self.slack, 0) if self.via_home else 0


@dataclass(eq=False, slots=True)
class Trip:
    """A route with stops. `departure` and `back` include the paid waiting, `padding`."""

    route: Route
    hours: Hours
    calls: list[Call]
    last_leg: int = 0
    departure: int = 0
    back: int = 0
    padding: int = 0
    travel: int = 0
    metres: int = 0
    service: int = 0
    span: int = 0


def moment(day: int, minutes: float) -> int:
    return day * DAY_TICKS + ticks(max(-FARTHEST_MINUTE, min(minutes, FARTHEST_MINUTE)))


def follow(instance: Instance, plan: Plan) -> list[Trip]:
    """The plan's trips. Shifts and patients that the instance does not have are passed over."""
    index = index_of(instance)
    trips = []
    for route in plan.routes:
        hours = index.shifts.get((route.caregiver_id, route.day, route.shift))
        calls = _calls(instance, index, route) if hours else []
        if hours and calls:
            trips.append(Trip(route, hours, calls))
            _drive(instance, trips[-1])
    return trips


def stays_for_break(calls: list[Call], position: int) -> bool:
    """Whether the gap before this stop lies between a break and the visit that it is taken at."""
    before, call = calls[position - 1], calls[position]
    if before.stop.patient != call.stop.patient:
        return False
    if not call.is_break:
        return before.is_break
    return position + 1 == len(calls) or calls[position + 1].stop.patient != call.stop.patient


def _calls(instance: Instance, index: Index, route: Route) -> list[Call]:
    calls = []
    for stop in route.stops:
        place = index.travel.of_patient.get(stop.patient)
        if place is None:
            continue
        is_break = stop.service == BREAK
        request = None if is_break else index.requests.get((stop.patient, stop.visit))
        slot = (visit_day(stop, route.day), stop.period)
        start, end = moment(route.day, stop.start), moment(route.day, stop.end)
        call = Call(stop, route.caregiver_id, is_break, request, slot, place, start, end)
        if request:
            call.rest = request.rest
            for opens, closes in request.windows_in(slot):
                if opens <= start:
                    call.lateness = max(start + closing_margin(instance, end - start) - closes, 0)
        calls.append(call)
    calls.sort(key=lambda call: call.start)
    return calls


def _drive(instance: Instance, trip: Trip) -> None:
    hours, calls, route = trip.hours, trip.calls, trip.route
    long_gap = limit(instance.rules.go_home_after)
    leaves_at_start = instance.metadata.leave_at_shift_start
    kilometres = hours.travel.kilometres
    here, clock, unpaid = hours.origin, hours.start, 0
    for position, call in enumerate(calls):
        gap = call.start - clock
        if position and gap > long_gap and not stays_for_break(calls, position):
            call.via_home = True
            call.leg = call.leg_home = hours.leg(here, hours.destination)
            call.metres = ticks(kilometres(here, hours.destination))
            here = hours.origin
        elif position:
            call.waits = not (position == 1 and calls[0].is_break)
        else:
            call.waits = leaves_at_start
        call.leg += hours.leg(here, call.place)
        call.metres += ticks(kilometres(here, call.place))
        call.slack = gap - call.leg
        trip.travel += call.leg
        trip.metres += call.metres
        if not call.is_break:
            trip.service += call.end - call.start
        unpaid += call.rest + call.at_home
        here, clock = call.place, call.end + call.rest
    trip.last_leg = hours.leg(here, hours.destination)
    trip.travel += trip.last_leg
    trip.metres += ticks(kilometres(here, hours.destination))

    leaves = hours.start if leaves_at_start else calls[0].start - calls[0].leg
    trip.departure, trip.back = leaves, clock + trip.last_leg
    if route.departure_time is not None:
        trip.departure = min(leaves, moment(route.day, route.departure_time))
    if route.return_time is not None:
        trip.back = max(trip.back, moment(route.day, route.return_time))
    trip.padding = leaves - trip.departure + trip.back - clock - trip.last_leg
    trip.span = trip.back - trip.departure - unpaid
