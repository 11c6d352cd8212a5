"""Putting a stop into a route or taking one out, with the least change to other stops."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from hhc_gpu.board.moving.calls import call_of, with_routes
from hhc_gpu.board.moving.comparison import excerpt
from hhc_gpu.board.moving.openings import Opening, Wish
from hhc_gpu.evaluation.breaks import misses_break
from hhc_gpu.evaluation.gaps import slot_before
from hhc_gpu.evaluation.resolved import ResolvedShift, focused, resolve
from hhc_gpu.evaluation.routes import evaluate_routes, ticks_at
from hhc_gpu.evaluation.times import DAY_TICKS
from hhc_gpu.model import Instance, Plan, Route, Stop
from hhc_gpu.model.base import TICKS, edited, ticks
from hhc_gpu.model.plan import BREAK
from hhc_gpu.replanning.reconciliation import key_of
from hhc_gpu.timing.nearest import nearest_starts
from hhc_gpu.timing.schedule import Schedule

MOST_BREAK_PLACES = 4


@dataclass(frozen=True)
class Placed:
    """The plan with the new stop. Unless it `fits`, later stops were only pushed out of its way."""

    plan: Plan
    fits: bool


def without(instance: Instance, plan: Plan, route: Route, stop: Stop) -> Plan:
    """The route's other visits keep their times. A break taken at that home moves, or goes."""
    stops = sorted((own for own in route.stops if own is not stop), key=lambda own: own.start)
    visits = [own for own in stops if own.service != BREAK]
    shift = resolve(instance).shifts[key_of(route)]
    if visits and (rest := next((own for own in stops if own.service == BREAK), None)):
        position = stops.index(rest)
        beside = stops[max(position - 1, 0) : position + 2]
        if all(own is rest or own.patient != rest.patient for own in beside):
            bare = _with_stops(route, visits)
            if not _misses_break(instance, bare):
                return with_routes(plan, [bare])
            # The visit that goes leaves time enough to be at either neighbour's home.
            host = stops[position - 1] if position else visits[0]
            length = rest.end - rest.start
            start = max(rest.start, host.end) if position else min(rest.start, host.start - length)
            if position and position + 1 < len(stops):
                after = stops[position + 1]
                latest = after.start - _leg(instance, shift, host, after) - length
                start = max(min(start, latest), host.end)
            stops[position] = edited(_starting(rest, start), patient=host.patient)
    return with_routes(plan, [_with_stops(route, stops if visits else [])])


def placed(instance: Instance, plan: Plan, opening: Opening, wish: Wish) -> Placed:
    """Tries the route's break where it is, and then in other places."""
    route, (day, period) = opening.route, wish.slot
    start = (opening.start - route.day * DAY_TICKS) / TICKS
    stop = Stop(
        patient=wish.visit.patient.id,
        visit=wish.visit.id,
        service=wish.task.service,
        start=start,
        end=start + wish.task.duration / TICKS,
        day=None if day == route.day else day,
        period=period,
    )
    orders = list(_orders(instance, opening, stop, wish.now))
    surroundings = _Surroundings(instance, plan, _with_stops(route, orders[0]), wish)
    for tried, order in enumerate(orders):
        if tried == 1 and not surroundings.fits_without_breaks(opening.shift, order, stop):
            break
        if routes := surroundings.timed(opening.shift, order, stop):
            return Placed(with_routes(plan, routes), True)
    pushed = _pushed(instance, opening.shift, orders[0], stop if wish.exact else None)
    return Placed(with_routes(plan, [_with_stops(route, pushed)]), False)


def _orders(instance: Instance, opening: Opening, new: Stop, now: int) -> Iterator[list[Stop]]:
    """The route's stops with the new one: first with the break as it was, if that can be."""
    route, rule = opening.route, instance.lunch_breaks
    stops = sorted(route.stops, key=lambda stop: stop.start)
    visits = [stop for stop in stops if stop.service != BREAK]
    visits.insert(opening.position, new)
    old = next((stop for stop in stops if stop.service == BREAK), None)
    if rule is None or not opening.shift.may_break:
        yield visits
        return
    if old is None:
        yield visits
    elif ticks_at(route.day, old.start) < now:
        yield sorted([*visits, old], key=lambda stop: stop.start)
        return
    target = old.start if old else (visits[0].start + visits[-1].end - rule.min_duration) / 2
    places = []
    for index, host in enumerate(visits):
        for position, start in ((index, host.start - rule.min_duration), (index + 1, host.end)):
            is_old = old is not None and old.patient == host.patient and host is not new
            if old and is_old and (old.start < host.start) == (position == index):
                places.append((-1.0, position, old))
            elif position > index or len(visits) == 1:
                rest = Stop(patient=host.patient, service=BREAK, start=0, end=rule.min_duration)
                places.append((abs(start - target), position, _starting(rest, start)))
    places.sort(key=lambda place: place[0])
    for tried, (_, position, rest) in enumerate(places[:MOST_BREAK_PLACES]):
        yield [*visits[:position], rest, *visits[position:]]
        if old and not tried:
            yield visits


class _Surroundings:
    """The part of a plan that bears on one route's times, and the routes that may move with it.

    Those are the routes of the caregivers with whom it shares a visit.
    """

    def __init__(self, instance: Instance, plan: Plan, route: Route, wish: Wish) -> None:
        self.route, self.wish = route, wish
        shared = {_occurrence(route, stop) for stop in route.stops if stop.service != BREAK}
        same_day, other_days = [], []
        for other in plan.routes:
            if other.day in (route.day, wish.slot[0]):
                same_day.append(other)
            elif abs(other.day - route.day) == 1:
                other_days.append(other)
        visited = {stop.patient for stop in route.stops}
        free = [route] + [
            other
            for other in same_day
            if key_of(other) != key_of(route)
            if any(s.patient in visited and _occurrence(other, s) in shared for s in other.stops)
        ]
        self.free = set(map(key_of, free))
        patients = {stop.patient for own in free for stop in own.stops}
        caregivers = {own.caregiver_id for own in free}
        overnight = {p for p in patients if _has_overnight_gap(instance, p, route.day)}
        self.instance = focused(instance, patients, caregivers)
        self.without_breaks = focused(instance, patients, caregivers, lunch_breaks=None)
        self.plan = Plan.model_construct(
            routes=excerpt(same_day, patients, caregivers).routes
            + excerpt(other_days, overnight, {route.caregiver_id}).routes
        )

    def fits_without_breaks(self, shift: ResolvedShift, order: list[Stop], new: Stop) -> bool:
        """If not, no other place for the break is worth trying."""
        visits = [stop for stop in order if stop.service != BREAK]
        return self._timed(self.without_breaks, shift, visits, new) is not None

    def timed(self, shift: ResolvedShift, order: list[Stop], new: Stop) -> list[Route] | None:
        """The routes that change if the stops come in this order, or None if they cannot."""
        return self._timed(self.instance, shift, order, new)

    def _timed(
        self, instance: Instance, shift: ResolvedShift, order: list[Stop], new: Stop
    ) -> list[Route] | None:
        wish, day = self.wish, self.route.day
        in_order = _pushed(instance, shift, order, None)
        draft = _with_stops(self.route, in_order)
        if all(stop.service != BREAK for stop in order) and _misses_break(instance, draft):
            return None
        schedule = Schedule(instance, with_routes(self.plan, [draft]))
        stated = {id(pushed): stop for pushed, stop in zip(in_order, order, strict=True)}
        wanted: dict[int, int] = {}
        held: dict[int, int] = {}
        for route in schedule.routes:
            for stop in route.stops if key_of(route.stated) in self.free else ():
                own = stated.get(id(stop.stated))
                start = ticks_at(day, own.start) if own else stop.start
                stays = wish.exact if own is new else start < wish.now
                (held if stays else wanted)[schedule.number[stop]] = start
        if (starts := nearest_starts(schedule, wanted, held, wish.now)) is None:
            return None
        before = {key_of(route): route for route in self.plan.routes}
        routes = (
            route for route in schedule.plan_with(starts).routes if key_of(route) in self.free
        )
        return [route for route in routes if route != before.get(key_of(route))]


def _has_overnight_gap(instance: Instance, patient: str, day: int) -> bool:
    visits = resolve(instance).visits_of.get(patient, ())
    before = (slot_before(instance, v, (day, period)) for v in visits for period in v.windows)
    return any(slot and slot[0] != day for slot in before)


def _occurrence(route: Route, stop: Stop) -> tuple[object, ...]:
    call = call_of(stop, route.caregiver_id, route.day)
    return call.patient, call.visit, call.slot, stop.service == BREAK


def _pushed(
    instance: Instance, shift: ResolvedShift, stops: Sequence[Stop], held: Stop | None
) -> list[Stop]:
    """Each stop but the one `held` starts no sooner than it can be reached."""
    result: list[Stop] = []
    for stop in stops:
        if result and stop is not held:
            before = result[-1]
            visit = resolve(instance).visits.get((before.patient, before.visit))
            rest = visit.rest / TICKS if visit and before.service != BREAK else 0
            reached = before.end + rest + _leg(instance, shift, before, stop)
            stop = _starting(stop, reached) if ticks(reached) > ticks(stop.start) else stop
        result.append(stop)
    return result


def _leg(instance: Instance, shift: ResolvedShift, before: Stop, stop: Stop) -> float:
    places, stays = resolve(instance).travel.of_patient, before.patient == stop.patient
    return shift.leg_to_stop(places[before.patient], places[stop.patient], stays) / TICKS


def _starting(stop: Stop, start: float) -> Stop:
    return edited(stop, start=round(start, 3), end=round(start + stop.end - stop.start, 3))


def _with_stops(route: Route, stops: Sequence[Stop]) -> Route:
    return edited(route, stops=tuple(stops), departure_time=None, return_time=None)


def _misses_break(instance: Instance, route: Route) -> bool:
    evaluated = evaluate_routes(instance, Plan.model_construct(routes=(route,)))
    return any(misses_break(instance, own) for own in evaluated)
