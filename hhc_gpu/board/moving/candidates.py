"""Who could take a call, and why the others cannot."""

from dataclasses import dataclass

from hhc_gpu.board.moving.calls import Call, team_of
from hhc_gpu.board.moving.comparison import compare
from hhc_gpu.board.moving.moves import Mover
from hhc_gpu.board.moving.openings import Opening
from hhc_gpu.diagnosis.absences import absence
from hhc_gpu.diagnosis.reachability import Reachability, punctual_starts
from hhc_gpu.evaluation.routes import ticks_at
from hhc_gpu.evaluation.summary import VERY_LATE
from hhc_gpu.evaluation.wording import clock, listed, patient_name
from hhc_gpu.model import Caregiver, Instance, Plan
from hhc_gpu.model.base import DAY, ticks
from hhc_gpu.model.plan import BREAK

MOST_TRIED = 40  # Caregivers whose routes are re-timed, the most promising first.
ENOUGH = 8  # With so many who can, only those who know the patient are still tried.
HOPELESS = ticks(30)  # A route that lacks more time than this is not tried.


@dataclass(frozen=True)
class Candidate:
    """`start` counts from the call's day. The extras are to the whole plan, in minutes and cost."""

    caregiver: str
    start: float
    extra_travel: float
    extra_lateness: float
    extra_cost: float
    knows_patient: bool
    partners: list[str]


@dataclass(frozen=True)
class Refusal:
    caregiver: str
    reason: str


@dataclass(frozen=True)
class Candidates:
    """Those who can take the call without breaking a rule, the cheapest first, and all others."""

    able: list[Candidate]
    others: list[Refusal]


def candidates(instance: Instance, plan: Plan, call: Call, now: float | None = None) -> Candidates:
    mover, reachability = Mover(instance, plan, call, None, now), Reachability(instance)
    partners = {own.caregiver for own, _, _ in team_of(mover.plan, call)}
    reasons, hopeful = {}, []
    for caregiver in instance.caregivers:
        if (who := caregiver.id) == call.caregiver:
            continue
        if who in partners and mover.visit.same_caregiver == "never":
            reasons[who] = "is at this visit already"
        elif reason := _ruled_out(reachability, mover, caregiver):
            reasons[who] = reason
        elif _shortfall(found := mover.openings(who)) > HOPELESS:
            reasons[who] = _busy(mover, found)
        else:
            hopeful.append(found)
    known = {r.caregiver_id for r in plan.routes for s in r.stops if s.patient == call.patient}
    hopeful.sort(key=lambda found: (_who(found) not in known, found[0].estimate))
    able: list[Candidate] = []
    for tried, found in enumerate(hopeful):
        if tried >= MOST_TRIED or (len(able) >= ENOUGH and _who(found) not in known):
            reasons[_who(found)] = "was not tried, as others are nearer or have more time"
        elif isinstance(result := _tried(mover, plan, found, _who(found) in known), str):
            reasons[_who(found)] = result
        else:
            able.append(result)
    able.sort(key=lambda candidate: candidate.extra_cost)
    order = [c.id for c in instance.caregivers if c.id in reasons]
    return Candidates(able, [Refusal(who, reasons[who]) for who in order])


def _who(found: list[Opening]) -> str:
    return found[0].shift.caregiver.id


def _shortfall(found: list[Opening]) -> int:
    return min(opening.short for opening in found)


def _ruled_out(reachability: Reachability, mover: Mover, caregiver: Caregiver) -> str | None:
    """Why the caregiver could not take the call even with nothing else to do."""
    instance, visit, slot, task = mover.instance, mover.visit, mover.wish.slot, mover.wish.task
    if reason := reachability.exclusion(visit, task.service, slot[0], caregiver):
        return reason
    shifts = reachability.resolved.shifts_on(caregiver.id, slot[0])
    on_time = punctual_starts(instance, visit, slot, task) or [(mover.wish.near, mover.wish.near)]
    starts = [(first, max(last, mover.wish.now)) for first, last in on_time]
    attempts = [reachability.attempt(shift, visit, slot, task, starts) for shift in shifts]
    if any(a.starts and a.starts[0][0] < a.shift.end for a in attempts):
        return None
    if reason := absence(reachability, caregiver, visit, slot):
        return reason
    if reason := next((attempt.obstacle for attempt in attempts if attempt.obstacle), None):
        return reason
    hours = [f"from {clock(shift.start)} to {clock(shift.end)}" for shift in shifts]
    return f"works only {listed(hours)}" if hours else "does not work that day"


def _busy(mover: Mover, found: list[Opening]) -> str:
    route, near = found[0].route, mover.wish.near
    visits = [stop for stop in route.stops if stop.service != BREAK]
    if not visits:
        return "cannot fit it into their shift"
    stop = min(visits, key=lambda own: abs(ticks_at(route.day, own.start) - near))
    start, end = (clock(ticks_at(route.day, time)) for time in (stop.start, stop.end))
    whom = patient_name(mover.instance, stop.patient)
    return f"is busy with {whom} from {start} to {end}, and has no gap near it"


def _tried(mover: Mover, plan: Plan, found: list[Opening], knows: bool) -> Candidate | str:
    result, who, call = mover.put_down(found), _who(found), mover.call
    team = team_of(result.plan, call)
    if not result.fits:
        if call.caregiver is None and len(team) < len(mover.visit.tasks):
            return "has no partner who is free at the same time"
        if _shortfall(found):
            return _busy(mover, found)
    difference = compare(mover.instance, plan, result.plan)
    if difference.broken:
        return f"would break a rule. {difference.broken[0].message}"
    late = difference.components.get("total_tardiness", 0)
    if late > VERY_LATE:
        return f"would make visits {late:.0f} minutes late in all"
    route, stop = next((route, stop) for own, route, stop in team if own.caregiver == who)
    return Candidate(
        who,
        stop.start + (route.day - call.day) * DAY,
        difference.components.get("travel_time", 0),
        late,
        difference.cost,
        knows,
        [route.caregiver_id for _, route, _ in team if route.caregiver_id != who],
    )
