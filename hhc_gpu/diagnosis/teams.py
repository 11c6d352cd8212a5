"""Whether the services of one occurrence can be given together."""

from hhc_gpu.diagnosis.reachability import Candidate
from hhc_gpu.evaluation.resolved import ResolvedTask, ResolvedVisit
from hhc_gpu.evaluation.times import Interval, merged, overlap


def links_hold(tasks: list[ResolvedTask], starts: list[list[Interval]]) -> bool:
    """Whether each task can take one of its starts and keep its lag."""
    reached: list[Interval] = []
    for task, own in zip(tasks, starts, strict=True):
        if task.lag:
            own = overlap(own, merged([(a + task.lag[0], b + task.lag[1]) for a, b in reached]))
        if not own:
            return False
        reached = own
    return True


def why_no_team(visit: ResolvedVisit, candidates: list[list[Candidate]]) -> str | None:
    """Why these candidates, a list for each task, cannot serve all tasks at once."""
    if len(candidates) == 1:
        return None
    able = [list(dict.fromkeys(candidate.caregiver for candidate in own)) for own in candidates]
    if visit.same_caregiver == "must" and not set(able[0]).intersection(*able):
        return "no one caregiver can give all of its services"
    if visit.same_caregiver == "never" and (most := _largest_matching(able)) < len(able):
        return f"it needs {len(able)} different caregivers, and only {most} can come"
    starts = [merged([start for c in own for start in c.starts]) for own in candidates]
    if not links_hold(visit.tasks, starts):
        return "the caregivers who can come have no times that keep its services linked"
    return None


def _largest_matching(able: list[list[str]]) -> int:
    """The size of a largest matching of tasks and caregivers, by augmenting paths."""
    task_of: dict[str, int] = {}

    def fill(task: int, asked: set[str]) -> bool:
        for who in able[task]:
            if who not in asked:
                asked.add(who)
                if who not in task_of or fill(task_of[who], asked):
                    task_of[who] = task
                    return True
        return False

    return sum(fill(task, set()) for task in range(len(able)))
