"""Giving a call to a caregiver, on one day or on all its days."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace

from hhc_gpu.board.moving import retiming
from hhc_gpu.board.moving.calls import Call, locate, stops_of_visit, team_of, visit_of
from hhc_gpu.board.moving.openings import Opening, Wish, openings
from hhc_gpu.diagnosis.reachability import Reachability
from hhc_gpu.errors import InputError
from hhc_gpu.evaluation.resolved import ResolvedTask, ResolvedVisit, resolve
from hhc_gpu.evaluation.routes import ticks_at
from hhc_gpu.evaluation.times import NEVER
from hhc_gpu.evaluation.wording import caregiver_name
from hhc_gpu.model import Instance, Plan, Route
from hhc_gpu.model.base import edited, ticks
from hhc_gpu.model.clock import day_name

OPENINGS_TRIED = 3
PARTNERS_TRIED = 4


class Mover:
    """One call, lifted out of a plan to be put down with one caregiver or another.

    `start` counts from the call's day and `now` from day 0. Nothing that began before `now` is
    pushed. An occurrence that nobody covers is put down whole, with the partners that it needs.
    """

    def __init__(
        self,
        instance: Instance,
        plan: Plan,
        call: Call,
        start: float | None = None,
        now: float | None = None,
    ) -> None:
        self.instance, self.call, self.plan = instance, call, plan
        self.visit = visit = visit_of(instance, call)
        if call.caregiver is None:
            if team_of(plan, call) or call.slot not in visit.slots:
                raise InputError(f"{visit} is not waiting to be covered on that day")
            task, near = visit.tasks[0], _usual_start(plan, call, visit)
        else:
            route, stop = locate(plan, call)
            task = ResolvedTask(stop.service, ticks(stop.end - stop.start), None)
            near = ticks_at(route.day, stop.start)
            self.plan = retiming.without(instance, plan, route, stop)
        near = near if start is None else ticks_at(call.day, start)
        earliest = -NEVER if now is None else ticks(now)
        # A call that has begun changes hands as a correction of the record, and keeps its time.
        exact = start is not None or (call.caregiver is not None and near < earliest)
        self.wish = Wish(visit, call.slot, task, near, exact, earliest)
        self._routes = _by_caregiver(self.plan)

    def openings(self, caregiver: str) -> list[Opening]:
        return openings(self.instance, self._routes[caregiver], caregiver, self.wish)

    def put_down(self, found: list[Opening]) -> retiming.Placed:
        """In the first of these openings in which it fits, or else in the first."""
        result = self._first_fit(self.plan, found, self.wish)
        for task in self.visit.tasks[1:] if self.call.caregiver is None else ():
            partner = self._with_partner(result.plan, task)
            result = retiming.Placed(partner.plan, result.fits and partner.fits)
        return result

    def _first_fit(self, plan: Plan, found: list[Opening], wish: Wish) -> retiming.Placed:
        first = retiming.placed(self.instance, plan, found[0], wish)
        for opening in () if first.fits else found[1:OPENINGS_TRIED]:
            if opening.short > found[0].short:
                break
            if (other := retiming.placed(self.instance, plan, opening, wish)).fits:
                return other
        return first

    def _with_partner(self, plan: Plan, task: ResolvedTask) -> retiming.Placed:
        visit, team = self.visit, team_of(plan, self.call)
        taken = {call.caregiver for call, _, _ in team}
        last = max(ticks_at(route.day, stop.start) for _, route, stop in team)
        near = last + (task.lag[0] if task.lag else 0)
        wish = replace(
            self.wish, task=task, near=near, exact=self.wish.exact and task.lag == (0, 0)
        )
        able = {s.caregiver.id for s in Reachability(self.instance).shifts(visit, wish.slot, task)}
        if visit.same_caregiver != "may":
            able = able & taken if visit.same_caregiver == "must" else able - taken
        routes = _by_caregiver(plan)
        found = [o for who in sorted(able) for o in openings(self.instance, routes[who], who, wish)]
        found.sort(key=lambda opening: opening.estimate)
        for opening in found[:PARTNERS_TRIED]:
            if (result := retiming.placed(self.instance, plan, opening, wish)).fits:
                return result
        # The checker then says that the visit lacks a service.
        return retiming.Placed(plan, False)


@dataclass(frozen=True)
class Moved:
    """`calls` are those that were moved, as they now are. `notes` say which days were not."""

    plan: Plan
    calls: list[Call]
    notes: list[str]


def calls_to_move(plan: Plan, call: Call, to: str | None, all_days: bool) -> list[Call]:
    """On each other day, the call of `to` if they have one, else the same caregiver's, else any."""
    chosen = {call.slot: call}
    others = [own for own, _, _ in stops_of_visit(plan, call) if own.period == call.period]
    others.sort(key=lambda own: (own.caregiver != to, own.caregiver != call.caregiver))
    for own in others if all_days else ():
        if call.service in (None, own.service):
            chosen.setdefault(own.slot, own)
    return sorted(chosen.values(), key=lambda own: own.day)


def move(
    instance: Instance,
    plan: Plan,
    call: Call,
    to: str | None,
    *,
    start: float | None = None,
    all_days: bool = False,
    now: float | None = None,
) -> Moved:
    """Without `to`, the call's whole occurrence is left uncovered."""
    visit = visit_of(instance, call)
    if to is not None and to not in resolve(instance).shifts_of:
        raise InputError("the week has no such caregiver")
    calls = calls_to_move(plan, call, to, all_days)
    if all_days and to and len(visit.slots) == visit.frequency:
        covered = {own.slot for own in calls}
        calls += [
            Call(patient=call.patient, visit=call.visit, day=day, period=period)
            for day, period in visit.slots
            if period == call.period and (day, period) not in covered
        ]
    moved, notes = [], []
    for own in calls:
        if own is not call and _is_over(plan, own, visit, now):
            continue
        if to is None:
            locate(plan, own)
            while team := team_of(plan, own):
                plan = retiming.without(instance, plan, *team[0][1:])
        elif own is call or own.caregiver != to or start is not None:
            mover = Mover(instance, plan, own, start, now)
            if found := mover.openings(to):
                plan = mover.put_down(found).plan
                own = edited(own, service=mover.wish.task.service)
            else:
                who = caregiver_name(instance, to)
                notes.append(f"{who} has no shift on {day_name(instance, own.day)}")
                continue
        moved.append(edited(own, caregiver=to))
    if not moved:
        raise InputError(notes[0])
    return Moved(plan, moved, [f"{note[0].upper()}{note[1:]}: that day stays." for note in notes])


def _is_over(plan: Plan, call: Call, visit: ResolvedVisit, now: float | None) -> bool:
    starts = [ticks_at(route.day, stop.start) for _, route, stop in team_of(plan, call)]
    starts = starts or [closes for _, closes in visit.windows_in(call.slot)]
    return now is not None and max(starts, default=0) < ticks(now)


def _usual_start(plan: Plan, call: Call, visit: ResolvedVisit) -> int:
    """The start that the visit has on most other days, or else the one that is preferred."""
    others = (stop for own, _, stop in stops_of_visit(plan, call) if own.period == call.period)
    if starts := Counter(stop.start for stop in others):
        return ticks_at(call.day, starts.most_common(1)[0][0])
    window = visit.preferred_in(call.slot) or next(iter(visit.windows_in(call.slot)), None)
    return window[0] if window else ticks_at(call.day, 0)


def _by_caregiver(plan: Plan) -> dict[str, list[Route]]:
    found = defaultdict(list)
    for route in plan.routes:
        found[route.caregiver_id].append(route)
    return found
