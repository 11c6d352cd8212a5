"""Input that contradicts itself, found before any search."""

from hhc_gpu.diagnosis.pins import pin_problems
from hhc_gpu.errors import Problem
from hhc_gpu.model import Instance


def contradictions(instance: Instance) -> list[Problem]:
    """All that `validate` names. Each problem's path leads to the offending key."""
    return pin_problems(instance)
