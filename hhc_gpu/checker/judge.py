"""Every rule of docs/rules.md, applied to one plan."""

from hhc_gpu.checker.baseline import judge_baseline
from hhc_gpu.checker.caregivers import judge_caregivers
from hhc_gpu.checker.ledger import Ledger
from hhc_gpu.checker.patients import judge_patient
from hhc_gpu.checker.services import judge_services
from hhc_gpu.checker.shifts import judge_names, judge_trip, judge_unused
from hhc_gpu.evaluation.matching import occurrences
from hhc_gpu.evaluation.routes import follow
from hhc_gpu.model import Instance, Plan, Verdict


def check(instance: Instance, plan: Plan) -> Verdict:
    """The plan's objective, its unweighted components and every rule that it breaks."""
    ledger = Ledger(instance)
    judge_names(ledger, plan)
    trips = follow(instance, plan)
    for trip in trips:
        judge_trip(ledger, trip)
        judge_services(ledger, trip)
    worked = {trip.hours for trip in trips}
    for hours in ledger.index.shifts.values():
        if hours not in worked:
            judge_unused(ledger, hours)
    served = occurrences(trips)
    for patient in instance.patients:
        judge_patient(ledger, patient, served)
    judge_caregivers(ledger, trips)
    judge_baseline(ledger, trips, served)
    return ledger.verdict()
