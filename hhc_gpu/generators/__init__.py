"""Made-up instances: a day, an agency's week, and a week after each paper in docs/weeks.md."""

from collections.abc import Callable
from dataclasses import dataclass
from random import Random

from hhc_gpu.errors import InputError
from hhc_gpu.generators import agency, care_plans, day, fixed_jobs, recurring, teams
from hhc_gpu.generators.region import Data, plain_matrices
from hhc_gpu.model import Instance
from hhc_gpu.model.horizon import occurrence_count

__all__ = ["KINDS", "generate"]

MAX_PATIENTS = 20_000
MAX_MATRIX_PATIENTS = 5_000
MAX_MATRIX_VISITS = 3_000


@dataclass(frozen=True)
class Generator:
    """`draw` gives an instance with estimated travel; `matrices` gives the keys that replace it."""

    draw: Callable[[Random, int], Data]
    matrices: Callable[[Instance], Data]
    patients: int
    small_matrix: bool = False


KINDS: dict[str, Generator] = {
    "day": Generator(day.draw, plain_matrices, 100),
    "teams": Generator(teams.draw, teams.matrices, 40),
    "care-plans": Generator(care_plans.draw, care_plans.matrices, 128, small_matrix=True),
    "fixed-jobs": Generator(fixed_jobs.draw, fixed_jobs.matrices, 30),
    "recurring": Generator(recurring.draw, plain_matrices, 95),
    "agency": Generator(agency.draw, plain_matrices, 90),
}
OWN_KINDS = ("agency", "day")  # The others are the papers' problems, under the papers' rules.


def generate(
    kind: str, patients: int | None = None, seed: int = 0, *, matrix: bool | None = None
) -> Instance:
    """Draw an instance that has a valid plan, by default at the usual size of its kind.

    Travel is a matrix up to 3,000 visits and estimated from locations above that. `matrix` forces
    either.
    """
    if kind not in KINDS:
        raise InputError(f"there is no kind {kind!r}; choose one of {', '.join(KINDS)}")
    generator = KINDS[kind]
    count = generator.patients if patients is None else patients
    if not 1 <= count <= MAX_PATIENTS:
        raise InputError(f"the number of patients must be from 1 to {MAX_PATIENTS:,}, not {count}")
    if matrix and count > MAX_MATRIX_PATIENTS and not generator.small_matrix:
        raise InputError(
            f"a matrix holds at most {MAX_MATRIX_PATIENTS:,} generated patients, not {count:,}; "
            "leave travel to be estimated from locations"
        )
    data = generator.draw(Random(f"{kind} {seed}"), count)
    data["metadata"] |= {
        "name": f"{kind}-{count}-{seed}",
        "generator_info": {"kind": kind, "patients": count, "seed": seed, "made_up": True},
    }
    if kind not in OWN_KINDS:
        data["metadata"]["published_rules"] = True
    instance = Instance.model_validate(data)
    if matrix is None:
        matrix = generator.small_matrix or occurrence_count(instance) <= MAX_MATRIX_VISITS
    if not matrix:
        return instance
    return Instance.model_validate(
        {**dict(instance), "travel_estimate": None, **generator.matrices(instance)}
    )
