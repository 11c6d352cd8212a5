"""How a search is run. The instance holds the problem; these hold everything else."""

import os
import re
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, WithJsonSchema

from hhc_gpu.model.base import FrozenModel
from hhc_gpu.model.naming import shown
from hhc_gpu.model.priorities import Priorities

DEFAULT_SECONDS = 10.0
LEAST_GPU_SECONDS = 2.0  # A shorter search would be over before a GPU's pace is known.
_DEVICE_PATTERN = "^(auto|cpu|cuda(:(0|[1-9][0-9]{0,3}))?)$"


def device_name(given: str) -> str:
    """The device without letter case and stray spaces, or a `ValueError` if it names none."""
    if not re.fullmatch(_DEVICE_PATTERN, name := given.strip().lower()):
        raise ValueError(
            f"it must be 'auto', 'cpu', 'cuda' or one GPU, such as 'cuda:1', not {shown(given)}"
        )
    return name


Share = Annotated[float, Field(ge=0, le=1)]
Device = Annotated[
    str, AfterValidator(device_name), WithJsonSchema({"type": "string", "pattern": _DEVICE_PATTERN})
]
PatternPolicy = Literal["file", "all", "greedy", "from-plan", "flow"]
Merge = Literal["regions", "bids"]
Objective = Literal["travel", "minmax", "maxmin"]


class Genetic(FrozenModel):
    """The population and its operators. Unless set, the first three follow the device,
    the instance and the budget. `workers` educate each individual together, and `merge` their work.

    The first individuals are annealed for the share `founding` of the budget, or up to twice
    that if the seconds are few for the instance. Children are then educated from about the
    temperature `warm`. `iterations` is the length of one individual's education in one generation.
    """

    population: Annotated[int, Field(ge=1, le=65_536)] | None = None
    workers: Annotated[int, Field(ge=1, le=65_536)] | None = None
    merge: Merge | None = None
    iterations: Annotated[int, Field(ge=1, le=10**9)] | None = None
    founding: Share = 0.4
    warm: Annotated[float, Field(gt=0)] = 0.5
    crossover: bool = True
    mutation: bool = True
    repair: bool = True
    education: bool = True
    independent_chains: bool = False


class Education(FrozenModel):
    """Ruin and recreate. Temperatures are in costs of a typical leg; shares are of the moves."""

    hot: Annotated[float, Field(gt=0)] = 2.2
    cold: Annotated[float, Field(gt=0)] = 0.07
    most_routes: Annotated[int, Field(ge=1, le=16)] = 4
    longest_string: Annotated[int, Field(ge=1, le=32)] = 3
    candidates: Annotated[int, Field(ge=1, le=24)] = 4
    linked_candidates: Annotated[int, Field(ge=1, le=24)] = 8
    scan_all: Annotated[int, Field(ge=0, le=100_000)] = 10
    near_shifts: Annotated[int, Field(ge=1, le=100)] = 6
    blur: Annotated[int, Field(ge=0, le=1000)] = 30
    blink: Share = 0.02
    swap: Share = 0.3
    retime: Share = 0.15
    scatter: Share = 0.03
    patients: Share = 0.3
    whole_route: Share = 0.01
    series: Share = 0.05
    copy_days: Share = 0.1
    all_days: Share = 0.6
    familiarity: Annotated[float, Field(ge=0, le=100)] = 0.3


class Decomposition(FrozenModel):
    """Clusters by traits: how many, the neighbours that vote, and the most demand per hour."""

    clusters: Annotated[int, Field(ge=2)] = 2
    neighbours: Annotated[int, Field(ge=1)] = 1
    max_load: Annotated[float, Field(gt=0, le=1)] = 0.9


class Settings(FrozenModel):
    """A search stops at `seconds` or `generations`, whichever is first; with neither, at 10 s."""

    format_version: Literal[1] = 1
    seconds: Annotated[float, Field(gt=0, le=1e7)] | None = None
    generations: Annotated[int, Field(ge=0, le=10**9)] | None = None
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 0
    threads: Annotated[int, Field(ge=1, le=1024)] | None = None
    device: Device = "auto"
    objective: Objective | None = None
    priorities: Priorities | None = None
    patterns: PatternPolicy = "file"
    flow_capacity: Annotated[float, Field(gt=0, le=1)] = 0.5
    decompose: bool = False
    decomposition: Decomposition = Field(default_factory=Decomposition)
    genetic: Genetic = Field(default_factory=Genetic)
    education: Education = Field(default_factory=Education)


def gpu_number(device: Device) -> int | None:
    """The N of `cuda:N`."""
    number = device.partition(":")[2]
    return int(number) if number else None


def device_to_try(settings: Settings) -> Device:
    """`auto` is the CPU for a short search, and for one that must be the same on every machine."""
    is_short = (settings.seconds or DEFAULT_SECONDS) < LEAST_GPU_SECONDS
    if settings.device == "auto" and (is_short or settings.generations is not None):
        return "cpu"
    return settings.device


def usable_cores() -> int:
    """The default number of threads."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
