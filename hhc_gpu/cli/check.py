"""`hhc check`."""

from hhc_gpu.cli import common
from hhc_gpu.cli.printing import print_json, print_verdict


def check(
    instance_file: common.InstanceFile,
    plan_file: common.PlanFile,
    as_json: common.AsJson = False,
    objective: common.ObjectiveChoice = None,
    patterns: common.PatternsChoice = None,
    max_length: common.MaxLength = 360,
    depot: common.Depot = None,
) -> None:
    """Give a plan's costs and every rule that it breaks."""
    from hhc_gpu import checker, formats
    from hhc_gpu.transforms.objectives import with_objective

    instance = with_objective(formats.read(instance_file), objective)
    # A policy narrows what a search tries; it is no rule. Only the file's own patterns bind.
    if patterns not in (None, "file"):
        from hhc_gpu.transforms.patterns import with_patterns

        instance, _ = with_patterns(instance, "all")
    plan = formats.read_plan(plan_file, instance)
    instance = common.judged_against(instance, plan, max_length, depot)
    verdict = checker.check(instance, plan)
    if as_json:
        print_json(verdict.model_dump(mode="json"))
    else:
        print_verdict(instance, verdict)
    common.finish(verdict.valid)
