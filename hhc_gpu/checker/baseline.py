"""The costs of change from the plan in force, and what has already begun."""

from hhc_gpu.checker.ledger import ONE, Ledger
from hhc_gpu.evaluation.baseline import (
    Before,
    fixed_starts,
    old_starts,
    previous_stops,
    taken_breaks,
)
from hhc_gpu.evaluation.matching import Occurrences
from hhc_gpu.evaluation.resolved import Request
from hhc_gpu.evaluation.routes import Trip
from hhc_gpu.evaluation.wording import clock, minutes
from hhc_gpu.model.base import ticks
from hhc_gpu.model.instance import Baseline


def judge_baseline(ledger: Ledger, trips: list[Trip], served: dict[Request, Occurrences]) -> None:
    baseline = ledger.instance.baseline
    if baseline is None:
        return
    for request, before in previous_stops(ledger.index, baseline).items():
        _judge_change(ledger, request, before, served.get(request, {}))
    _judge_past(ledger, baseline, trips)


def _judge_change(ledger: Ledger, request: Request, before: Before, given: Occurrences) -> None:
    patient = request.patient.id
    for call, old in old_starts(before, given):
        ledger.add("moved_time", abs(call.start - old), patient, call.caregiver, call.slot[0])
    for slot, calls in given.items():
        if slot not in before:
            ledger.add("changed_days", ONE, patient, None, slot[0])
        for call in calls:
            if slot in before:
                known = {s.caregiver for s in before[slot] if s.service == call.stop.service}
            else:
                known = {s.caregiver for stops in before.values() for s in stops}
            if known - {None} and call.caregiver not in known:
                ledger.add("changed_caregivers", ONE, patient, call.caregiver, slot[0])
    dropped = min(len(before), request.frequency) - len(given)
    ledger.add("dropped_visits", ONE * max(dropped, 0), patient)


def _judge_past(ledger: Ledger, baseline: Baseline, trips: list[Trip]) -> None:
    due = dict.fromkeys(taken_breaks(baseline))
    for trip in trips:
        who, day = trip.route.caregiver_id, trip.route.day
        for call in trip.calls:
            key = ((who, day, trip.route.shift), call.stop.patient, call.start)
            if call.is_break and key in due:
                del due[key]
            elif baseline.now is not None:
                early = ticks(baseline.now) - call.start
                if early > 0 and call.start not in fixed_starts(call):
                    what = "a break" if call.is_break else f"patient {call.stop.patient}"
                    message = f"caregiver {who} has {what} {minutes(early)} in the past"
                    ledger.fault("now", early, message, call.stop.patient, who, day)
    for (who, day, _), patient, start in due:
        message = f"the break that caregiver {who} began at {clock(start)} is not kept"
        ledger.fault("now", ONE, message, patient, who, day)
