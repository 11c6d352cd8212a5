"""A plan's routes with their legs, arrivals and waits, for reports, rosters and writers."""

from dataclasses import dataclass

from hhc_gpu.evaluation.resolved import DAY_TICKS
from hhc_gpu.evaluation.routes import Call, Trip, follow
from hhc_gpu.model import Instance, Plan, Route, Stop
from hhc_gpu.model.base import TICKS
from hhc_gpu.model.horizon import Duty


@dataclass(frozen=True)
class StopWalk:
    """A stop and the way to it. Minutes count from the route's day; `day` is the visit's.

    `leg` and `kilometres` lead from the stop before: by way of home if `via_home`, where the
    caregiver then spends `at_home`. `arrival` is the earliest possible one: the previous end (or
    the shift's start) plus the leg. `wait` is the part of the time until the start that is priced
    as waiting. `rest` is the sleep-in rest after the stop.
    """

    stop: Stop
    day: int
    is_break: bool
    leg: float
    leg_home: float
    kilometres: float
    arrival: float
    wait: float
    lateness: float
    via_home: bool
    at_home: float
    rest: float


@dataclass(frozen=True)
class RouteWalk:
    """A worked shift. `travel` and `kilometres` include `last_leg`, the one to the arrival point.

    `waiting` includes the paid waiting of a stated departure or return.
    """

    route: Route
    duty: Duty
    stops: tuple[StopWalk, ...]
    departure: float
    return_time: float
    last_leg: float
    travel: float
    kilometres: float
    service: float
    waiting: float
    span: float
    extra_time: float


def walk(instance: Instance, plan: Plan) -> list[RouteWalk]:
    """The routes that have stops, in the plan's order, with their stops in order of time.

    Shifts and patients that the instance does not have are left out; `check` reports them.
    """
    return [_route(trip) for trip in follow(instance, plan)]


def _route(trip: Trip) -> RouteWalk:
    midnight = trip.route.day * DAY_TICKS
    return RouteWalk(
        route=trip.route,
        duty=trip.hours.duty,
        stops=tuple(_stop(call, midnight) for call in trip.calls),
        departure=(trip.departure - midnight) / TICKS,
        return_time=(trip.back - midnight) / TICKS,
        last_leg=trip.last_leg / TICKS,
        travel=trip.travel / TICKS,
        kilometres=trip.metres / 1000,
        service=trip.service / TICKS,
        waiting=(sum(call.wait for call in trip.calls) + trip.padding) / TICKS,
        span=trip.span / TICKS,
        extra_time=max(trip.back - trip.hours.end, 0) / TICKS,
    )


def _stop(call: Call, midnight: int) -> StopWalk:
    return StopWalk(
        stop=call.stop,
        day=call.slot[0],
        is_break=call.is_break,
        leg=call.leg / TICKS,
        leg_home=call.leg_home / TICKS,
        kilometres=call.metres / 1000,
        arrival=(call.start - call.slack - midnight) / TICKS,
        wait=call.wait / TICKS,
        lateness=call.lateness / TICKS,
        via_home=call.via_home,
        at_home=call.at_home / TICKS,
        rest=call.rest / TICKS,
    )
