"""Why a visit is left out."""

from collections import Counter
from itertools import islice

from hhc_gpu.diagnosis.reachability import Option, Reach, links_hold
from hhc_gpu.evaluation.coverage import shortfalls
from hhc_gpu.evaluation.intervals import merged, overlap
from hhc_gpu.evaluation.matching import occurrences
from hhc_gpu.evaluation.resolved import NEVER, Request, Seat, When, limit, when
from hhc_gpu.evaluation.routes import Trip, follow
from hhc_gpu.evaluation.working_time import by_caregiver, contract_time
from hhc_gpu.model import Instance, Plan
from hhc_gpu.model.horizon import visit_patterns
from hhc_gpu.result import Reason, Unserved

Obstacle = tuple[Reason, str]
NEAREST_FIRST: tuple[Reason, ...] = ("no partner free", "window out of reach", "nobody qualified")


def unservable(instance: Instance) -> tuple[Unserved, ...]:
    """The occurrences that no plan can serve, even with nobody else to visit."""
    reach, found = Reach(instance), []
    for request in reach.index.requests.values():
        patterns = visit_patterns(request.patient, request.visit)
        blocked: dict[When, Obstacle] = {}
        for tried, slot in enumerate(request.slots):
            if not patterns and tried - len(blocked) == request.frequency:
                break
            if obstacle := _obstacle(reach, request, slot):
                blocked[slot] = obstacle
        missing = request.frequency - len(request.slots) + len(blocked)
        if patterns:
            missing = min(sum(when(slot) in blocked for slot in pattern) for pattern in patterns)
        optional = request.visit.optional or request.patient.optional
        fixed = len(request.slots) == request.frequency
        for slot in list(blocked)[: max(missing, 0)]:
            reason, detail = blocked[slot] if fixed else _nearest(list(blocked.values()))
            day = slot[0] if fixed else None
            found.append(
                Unserved(request.patient.id, request.visit.id, day, optional, reason, detail)
            )
    return tuple(found)


def unserved(instance: Instance, plan: Plan) -> tuple[Unserved, ...]:
    """Each occurrence that the plan leaves out. It is `optional` if that breaks no rule."""
    reach, trips = Reach(instance), follow(instance, plan)
    served, worked, found = occurrences(trips), by_caregiver(trips), []
    for requests in reach.index.of_patient.values():
        for short in shortfalls(requests, served, reach.hard):
            request, patient = short.request, short.request.patient
            free = [slot for slot in request.slots if slot not in served.get(request, ())]
            anywhere = None if short.slots else _hindrance(reach, worked, request, free)
            pinned = {pin.day for pin in request.visit.pins}
            slots = sorted(short.slots, key=lambda slot: slot[0] not in pinned)
            for number in range(short.missing):
                day = slots[number][0] if slots else None
                why = _hindrance(reach, worked, request, [slots[number]]) if slots else anywhere
                about = (patient.id, request.visit.id, day, number >= short.required)
                if why:
                    found.append(Unserved(*about, *why))
                elif number >= short.required:
                    detail = "the search found no way to serve it for less than its price"
                    found.append(Unserved(*about, "cheaper to leave out", detail))
                else:
                    detail = "the plan has no place for it that keeps every other rule"
                    found.append(Unserved(*about, "no room", detail))
    return tuple(found)


def _nearest(obstacles: list[Obstacle]) -> Obstacle:
    """The obstacle of the slot that came closest to being served."""
    return min(obstacles, key=lambda obstacle: NEAREST_FIRST.index(obstacle[0]))


def _obstacle(reach: Reach, request: Request, slot: When) -> Obstacle | None:
    """What keeps this occurrence out of every plan."""
    seats = request.seats
    # A few options nearly always make a team, which spares a scan of all caregivers.
    for most in (3 * len(seats) - 2, None):
        options = [list(islice(reach.options(request, slot, seat), most)) for seat in seats]
        for seat, own in zip(seats, options, strict=True):
            if not own:
                return _nobody(reach, request, slot, seat)
        problem = _no_team(request, options)
        if problem is None:
            return None
    return "no partner free", problem or ""


def _nobody(reach: Reach, request: Request, slot: When, seat: Seat) -> Obstacle:
    instance, service = reach.instance, f"service {seat.service}"
    on_day = f" on day {slot[0]}" if instance.days > 1 else ""
    if any(reach.shifts(request, slot, seat)):
        if not reach.starts(request, slot, seat):
            return "window out of reach", f"the windows{on_day} leave no time for {service}"
        detail = f"nobody who may give {service}{on_day} can do so in time and within their hours"
        return "window out of reach", detail
    bars = Counter(reach.bar(request, seat.service, slot[0], c) for c in instance.caregivers)
    if None in bars:
        pinned = " and meets its pins" if request.visit.pins else ""
        return "nobody qualified", f"nobody who may give {service}{pinned} has a shift{on_day}"
    if not any(seat.service in held for held in reach.index.abilities.values()):
        return "nobody qualified", f"no caregiver has the ability for {service}"
    why = " or ".join(map(str, bars))
    return "nobody qualified", f"for {service}{on_day}, every caregiver {why}"


def _no_team(request: Request, options: list[list[Option]]) -> str | None:
    """Why these options, a list for each seat, cannot fill all seats at once."""
    if len(options) == 1:
        return None
    able = [list(dict.fromkeys(option.caregiver for option in own)) for own in options]
    if request.same_caregiver == "must" and not set(able[0]).intersection(*able):
        return "no one caregiver can give all of its services"
    if request.same_caregiver == "never" and (most := _most_seats(able)) < len(able):
        return f"it needs {len(able)} different caregivers, and only {most} can come"
    starts = [merged([start for option in own for start in option.starts]) for own in options]
    if not links_hold(request.seats, starts):
        return "the caregivers who can come have no times that keep its services linked"
    return None


def _most_seats(able: list[list[str]]) -> int:
    """The size of a largest matching of seats and caregivers, by augmenting paths."""
    seat_of: dict[str, int] = {}

    def fill(seat: int, asked: set[str]) -> bool:
        for who in able[seat]:
            if who not in asked:
                asked.add(who)
                if who not in seat_of or fill(seat_of[who], asked):
                    seat_of[who] = seat
                    return True
        return False

    return sum(fill(seat, set()) for seat in range(len(able)))


def _hindrance(
    reach: Reach, worked: dict[str, list[Trip]], request: Request, slots: list[When]
) -> Obstacle | None:
    """What keeps the visit out of these slots of this plan, or None if one has a gap for it."""
    obstacles = []
    found: Obstacle | None = None
    for slot in slots:
        if obstacle := _obstacle(reach, request, slot):
            obstacles.append(obstacle)
            continue
        options = []
        for seat in request.seats:
            gaps = (
                _in_gaps(reach, worked.get(option.caregiver, []), option, request, seat, slot[0])
                for option in reach.options(request, slot, seat)
            )
            options.append(list(islice((g for g in gaps if g.starts), 8 * len(request.seats) - 7)))
        if all(options) and not _no_team(request, options):
            return None
        if any(options):
            found = ("no partner free", "a caregiver has a gap for it, but no partner has one then")
    if obstacles and len(obstacles) == len(slots):
        return _nearest(obstacles)
    return found or ("no room", "everyone who could come is busy, or at a limit of their hours")


def _in_gaps(
    reach: Reach, trips: list[Trip], option: Option, request: Request, seat: Seat, day: int
) -> Option:
    """The option's starts that move no stop of its caregiver's `trips`."""
    hours, rules, leg = option.hours, reach.instance.rules, option.hours.leg
    trip = next((trip for trip in trips if trip.hours is hours), None)
    capped = trips if rules.max_daily_service else []
    today = [c for t in capped for c in t.calls if c.slot[0] == day and not c.is_break]
    spare = min(
        limit(hours.duty.caregiver.max_time) - contract_time(reach.instance, trips),
        limit(rules.max_daily_service) - sum(call.end - call.start for call in today),
        hours.max_time - (trip.service + trip.travel if trip else 0),
    )
    if spare < seat.duration:
        return Option(hours, [])
    if trip is None:
        return option
    place, stay, gaps, free = request.place, seat.duration + request.rest, [], 0
    for call in trip.calls:
        gaps.append((free, call.start - leg(place, call.place) - stay))
        free = call.end + call.rest + leg(call.place, place)
    return Option(hours, overlap(option.starts, [*gaps, (free, NEVER)]))
