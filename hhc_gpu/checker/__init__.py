"""Judges a plan in plain Python, exactly, and shares no cost code with the kernels."""

from hhc_gpu.checker.baseline import judge_baseline
from hhc_gpu.checker.caregivers import judge_caregivers
from hhc_gpu.checker.patients import judge_patient
from hhc_gpu.checker.services import judge_services
from hhc_gpu.checker.shifts import judge_names, judge_route, judge_unused
from hhc_gpu.checker.verdict_builder import VerdictBuilder
from hhc_gpu.evaluation.occurrences import occurrences
from hhc_gpu.evaluation.routes import evaluate_routes
from hhc_gpu.model import Instance, Plan, Verdict


def check(instance: Instance, plan: Plan) -> Verdict:
    """The plan's objective, its unweighted components and every rule that it breaks."""
    verdict = VerdictBuilder(instance)
    judge_names(verdict, plan)
    routes = evaluate_routes(instance, plan)
    for route in routes:
        judge_route(verdict, route)
        judge_services(verdict, route)
    worked = {route.shift for route in routes}
    for shift in verdict.resolved.shifts.values():
        if shift not in worked:
            judge_unused(verdict, shift)
    served = occurrences(routes)
    for patient in instance.patients:
        judge_patient(verdict, patient, served)
    judge_caregivers(verdict, routes)
    judge_baseline(verdict, routes, served)
    return verdict.build()
