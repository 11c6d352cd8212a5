"""Past work that already breaks a rule between shifts, and so is hidden from the search.

The search keeps every rule, so it could not keep such work in place. It sees the caregiver's past
only from the first day after which none is broken, and their contract less the hours before that.
"""

from dataclasses import dataclass

from hhc_gpu.checker import check
from hhc_gpu.evaluation.routes import EvaluatedRoute, evaluate_routes
from hhc_gpu.evaluation.working_time import by_caregiver, contract_time
from hhc_gpu.model import Caregiver, Instance, Plan, Verdict
from hhc_gpu.model.base import TICKS, edited
from hhc_gpu.model.history import EarlierWork, History
from hhc_gpu.replanning.reconciliation import ShiftKey, key_of

# Nothing that is still to be planned can mend these.
LASTING_RULES = (
    *("daily_rest", "max_consecutive_days", "max_daily_service", "next_shift"),
    *("works_nights", "works_weekends", "works_sleep_ins"),
)


@dataclass(frozen=True)
class SetAside:
    """The search does not see these `shifts`, nor the period before for these `caregivers`."""

    caregivers: frozenset[str] = frozenset()
    shifts: frozenset[ShiftKey] = frozenset()


def set_aside(instance: Instance, begun: Plan, verdict: Verdict) -> SetAside:
    """`verdict` is that on `begun`."""
    caregivers = faulty = _at_fault(verdict)
    seen = begun.routes
    if faulty and instance.history:
        instance = _with_earlier_work(instance, caregivers, [])
        faulty = _at_fault(check(instance, begun))
    while faulty:
        first = {who: min(r.day for r in seen if r.caregiver_id == who) for who in faulty}
        seen = tuple(route for route in seen if route.day != first.get(route.caregiver_id))
        faulty = _at_fault(check(instance, Plan(routes=seen)))
    return SetAside(caregivers, frozenset(map(key_of, begun.routes)) - set(map(key_of, seen)))


def without_hidden_work(search: Instance, real: Instance, begun: Plan, aside: SetAside) -> Instance:
    """The search's instance, with the hidden hours spent and the rest after them still owed."""
    if not aside.caregivers:
        return search
    worked = by_caregiver(evaluate_routes(real, begun))
    caregivers, work = [], []
    for caregiver in search.caregivers:
        own = worked.get(caregiver.id, [])
        hidden = [route for route in own if key_of(route.stated) in aside.shifts]
        if hidden and hidden == own:
            work.append(EarlierWork(caregiver=caregiver.id, last_end=own[-1].stops[-1].end / TICKS))
        caregivers.append(_less_hours(real, caregiver, hidden) if hidden else caregiver)
    return _with_earlier_work(edited(search, caregivers=tuple(caregivers)), aside.caregivers, work)


def _at_fault(verdict: Verdict) -> frozenset[str]:
    faults = (fault for fault in verdict.violations if fault.rule in LASTING_RULES)
    return frozenset(fault.caregiver for fault in faults if fault.caregiver)


def _with_earlier_work(
    instance: Instance, replaced: frozenset[str], work: list[EarlierWork]
) -> Instance:
    history = instance.history or History()
    kept = (earlier for earlier in history.work if earlier.caregiver not in replaced)
    return edited(instance, history=edited(history, work=(*kept, *work)))


def _less_hours(
    instance: Instance, caregiver: Caregiver, routes: list[EvaluatedRoute]
) -> Caregiver:
    spent = contract_time(instance, routes) / TICKS
    left = {
        key: max(round(hours - spent, 3), 0)
        for key in ("regular_time", "max_time", "guaranteed_time")
        if (hours := getattr(caregiver, key)) is not None
    }
    return edited(caregiver, **left)
