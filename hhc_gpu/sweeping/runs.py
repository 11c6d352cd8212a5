"""One run: what identifies it, what a worker is sent, and what it sends back."""

import hashlib
import json
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from pydantic import BaseModel, Field

from hhc_gpu.settings import DEFAULT_SECONDS, Device, Settings
from hhc_gpu.sweeping.sources import Source, as_text

Status = Literal["valid", "invalid", "failed"]


@dataclass(frozen=True)
class Run:
    """One instance, solved under one named configuration. The seed is in `settings`."""

    source: Source
    configuration: str
    settings: Settings

    @cached_property
    def settings_digest(self) -> str:
        # Defaults are left out, so that a setting added later does not change the digest.
        given = self.settings.model_dump(mode="json", exclude_defaults=True, exclude={"seed"})
        return _digest(given)

    @cached_property
    def key(self) -> str:
        """The name of the run's files. It changes with the instance's content and the settings."""
        source, seed = self.source, self.settings.seed
        label = f"{_slug(source.path.stem)}.{_slug(self.configuration)}.{seed}"
        identity = [source.name, source.digest, self.configuration, self.settings_digest, seed]
        return f"{label}.{_digest(identity)}"

    @property
    def budget(self) -> float | None:
        """The most seconds that it searches, if it is bounded by time."""
        if self.settings.generations is None:
            return self.settings.seconds or DEFAULT_SECONDS
        return self.settings.seconds


@dataclass(frozen=True)
class Start:
    """What a new worker is told: the devices that runs may try, and its number among the slots."""

    devices: frozenset[Device]
    number: int


@dataclass(frozen=True)
class Job:
    """All that a worker needs, so that it shares no disk with the sweep. It holds no record."""

    name: str
    files: dict[str, bytes]
    settings: Settings


class Outcome(BaseModel):
    """How a run ended. `history` is (seconds, objective, valid), up to the checked plan."""

    status: Status
    message: str = ""
    objective: float | None = None
    components: dict[str, float] = {}
    history: tuple[tuple[float, float, bool], ...] = ()
    seconds: float | None = None
    generations: int | None = None
    iterations: int | None = None
    population: int | None = None
    patients: int | None = None
    device: str = ""
    host: str = ""
    versions: dict[str, str] = {}
    fingerprint: str = ""
    classic: bool = False
    plan_file: bytes | None = Field(default=None, exclude=True)  # It is stored separately.


def failure(message: str) -> Outcome:
    return Outcome(status="failed", message=as_text(message))


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def _slug(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9_=]+", "-", text).strip("-")[:60] or "unnamed"
