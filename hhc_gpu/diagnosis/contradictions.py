"""Input that contradicts itself, found before any search."""

import logging

from hhc_gpu.diagnosis.gaps import gap_problems
from hhc_gpu.diagnosis.pins import pin_problems
from hhc_gpu.errors import InputError, Problem
from hhc_gpu.model import Instance

MOST_WARNINGS = 5

log = logging.getLogger("hhc_gpu")


def contradictions(instance: Instance) -> list[Problem]:
    """All that `validate` names. Each problem's path leads to the offending key."""
    return pin_problems(instance) + gap_problems(instance)


def require_consistent(instance: Instance) -> None:
    """Refuse pins that cannot hold, and warn of gaps that the windows cannot.

    Such a gap is kept, at the price of a visit that is late or left out, so there is still a plan
    for everybody else. A replan searches several times, and does not repeat the warning.
    """
    if problems := pin_problems(instance):
        raise InputError(problems)
    problems = [] if instance.baseline else gap_problems(instance)
    for problem in problems[:MOST_WARNINGS]:
        log.warning("A visit will be late or left out: %s.", problem)
    if problems[MOST_WARNINGS:]:
        log.warning("`hhc validate` lists all %d such gaps.", len(problems))
