"""Evaluated routes in minutes of their own day, for reports, rosters and replanning."""

from dataclasses import dataclass

from hhc_gpu.evaluation.routes import EvaluatedRoute, EvaluatedStop, evaluate_routes
from hhc_gpu.evaluation.times import DAY_TICKS
from hhc_gpu.model import Instance, Plan, Route, Stop
from hhc_gpu.model.base import TICKS
from hhc_gpu.model.shifts import DatedShift


@dataclass(frozen=True)
class ItineraryStop:
    """A stop and the way to it. Minutes count from the route's day; `day` is the visit's.

    `leg` leads from the stop before: by way of home if `via_home`, which takes
    `leg_home`, and where the caregiver spends `at_home`. `arrival` is the earliest possible one:
    the previous end (or the shift's start) plus the leg. `wait` is the part of the time until the
    start that is priced as waiting. `rest` is the sleep-in rest after the stop.
    """

    stop: Stop
    day: int
    is_break: bool
    leg: float
    leg_home: float
    arrival: float
    wait: float
    lateness: float
    via_home: bool
    at_home: float
    rest: float


@dataclass(frozen=True)
class Itinerary:
    """A worked shift. `travel` includes `last_leg`, the one to the arrival point.

    `waiting` includes the paid waiting of a stated departure or return. The hours count from
    `work_start` to `work_end`: the departure and the return, unless the commute is own time.
    """

    route: Route
    shift: DatedShift
    stops: tuple[ItineraryStop, ...]
    departure: float
    return_time: float
    last_leg: float
    travel: float
    service: float
    waiting: float
    span: float
    work_start: float
    work_end: float


def itineraries(instance: Instance, plan: Plan) -> list[Itinerary]:
    """The routes that have stops, in the plan's order, with their stops in order of time.

    Shifts and patients that the instance does not have are left out; `check` reports them.
    """
    return [_route(route) for route in evaluate_routes(instance, plan)]


def _route(route: EvaluatedRoute) -> Itinerary:
    midnight = route.day * DAY_TICKS
    return Itinerary(
        route=route.stated,
        shift=route.shift.dated,
        stops=tuple(_stop(stop, midnight) for stop in route.stops),
        departure=(route.departure - midnight) / TICKS,
        return_time=(route.back - midnight) / TICKS,
        last_leg=route.last_leg / TICKS,
        travel=route.travel / TICKS,
        service=route.service / TICKS,
        waiting=(sum(stop.wait for stop in route.stops) + route.paid_waiting) / TICKS,
        span=route.span / TICKS,
        work_start=(route.work_start - midnight) / TICKS,
        work_end=(route.work_end - midnight) / TICKS,
    )


def _stop(stop: EvaluatedStop, midnight: int) -> ItineraryStop:
    return ItineraryStop(
        stop=stop.stated,
        day=stop.slot[0],
        is_break=stop.is_break,
        leg=stop.leg / TICKS,
        leg_home=stop.leg_home / TICKS,
        arrival=(stop.start - stop.slack - midnight) / TICKS,
        wait=stop.wait / TICKS,
        lateness=stop.lateness / TICKS,
        via_home=stop.via_home,
        at_home=stop.at_home / TICKS,
        rest=stop.rest / TICKS,
    )
