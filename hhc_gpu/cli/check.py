"""`hhc check`."""

from hhc_gpu.cli import common
from hhc_gpu.cli.master import Depot, MaxLength


def check(
    instance_file: common.InstanceFile,
    plan_file: common.PlanFile,
    as_json: common.AsJson = False,
    objective: common.ObjectiveChoice = None,
    patterns: common.PatternsChoice = None,
    max_length: MaxLength = 360,
    depot: Depot = None,
) -> None:
    """Give a plan's costs and every rule that it breaks."""
    from hhc_gpu import checker, formats
    from hhc_gpu.changes import is_master
    from hhc_gpu.transforms.objectives import with_objective

    instance = with_objective(formats.read(instance_file), objective)
    # A policy narrows what a search tries; it is no rule. Only the file's own patterns bind.
    if patterns not in (None, "file"):
        from hhc_gpu.transforms.patterns import with_patterns

        instance, _ = with_patterns(instance, "all")
    plan = formats.read_plan(plan_file, instance)
    if is_master(instance, plan):
        from hhc_gpu.replanning import tour_instance

        instance = tour_instance(instance, plan, max_length=max_length, depot=depot)
    verdict = checker.check(instance, plan)
    if as_json:
        common.print_json(verdict.model_dump(mode="json"))
    else:
        common.print_verdict(instance, verdict)
    common.finish(verdict.valid)
