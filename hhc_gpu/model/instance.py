"""The problem: one model for a day and for a horizon of days. Its fields are the JSON keys."""

import datetime
from difflib import get_close_matches
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, PrivateAttr, field_validator, model_validator

from hhc_gpu.model.base import MAX_DAYS, Day, Duration, FrozenModel, Id, Minutes, Window
from hhc_gpu.model.caregivers import Caregiver, LunchBreaks, Rules
from hhc_gpu.model.costs import ALIASES, COMPONENTS, HARD, Weight, full_weights
from hhc_gpu.model.history import History
from hhc_gpu.model.matrix import Matrix
from hhc_gpu.model.patients import Patient
from hhc_gpu.model.priorities import PRIORITIES, Priorities

FORMAT_VERSION = 2
# The keys of each kind of transport's tables: its minutes, and its kilometres.
TRAVEL_TABLES = {
    "car": ("distances", "kilometres"),
    "bicycle": ("cycling_distances", "cycling_kilometres"),
    "foot": ("walking_distances", "walking_kilometres"),
}
MATRICES = tuple(key for keys in TRAVEL_TABLES.values() for key in keys)
HOME_OF = "Home of "  # With a caregiver's id, the terminal point that sheets make of their home.
# The values of `origin` in the data sets of Ceschia et al.
PUBLISHED_ORIGINS = ("bazirha", "bazirha-caie", "generated", "italian", "kummer", "mankowska")
LEAVE_OUT_COSTS = ("unscheduled_visits", "optional_patients")
DEFAULT_WEIGHTS: dict[str, Weight] = {
    "travel_time": 1.0,
    "total_tardiness": 1.0,
    "highest_tardiness": 1.0,
    "total_extra_time": 1.0,
}


class Metadata(FrozenModel):
    """The weights, how times are read, and descriptive keys.

    `cost_components` overrides single weights of the `priorities`, if any are named.
    """

    name: str | None = None
    cost_components: dict[str, Weight] = Field(default_factory=DEFAULT_WEIGHTS.copy)
    time_window_met: Literal["at_service_start", "at_service_end"] = "at_service_start"
    leave_at_shift_start: bool = False
    start_date: datetime.date | None = None
    time_zone: str | None = None
    source_format: Literal["classic", "merate"] | None = None
    origin: str | None = None
    horizon: float | None = None
    area: Any = None
    generator_info: Any = None
    priorities: Priorities | None = None
    published_rules: bool | None = None
    organiser: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _no_default_weights_beside_priorities(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("priorities") is not None:
            return {"cost_components": {}} | given
        return given

    @field_validator("cost_components", mode="before")
    @classmethod
    def _known_costs(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        weights = {ALIASES.get(name, name): weight for name, weight in given.items()}
        if len(weights) < len(given):
            raise ValueError("incompatibilities has a weight under both of its spellings")
        for name, weight in weights.items():
            if name not in COMPONENTS:
                nearest = get_close_matches(str(name), COMPONENTS, n=1, cutoff=0)[0]
                raise ValueError(f"unknown cost {name!r}; the nearest known one is {nearest!r}")
            is_number = isinstance(weight, int | float) and not isinstance(weight, bool)
            if weight != HARD and not (is_number and 0 <= weight <= 1e12):
                raise ValueError(f'the weight of {name} must be a number from 0 to 1e12 or "HARD"')
        return weights


class TerminalPoint(FrozenModel):
    """Where routes start or end: an office or a caregiver's home."""

    id: Id
    distance_matrix_index: Annotated[int, Field(ge=0)] | None = None
    location: tuple[float, float] | None = None
    address: str | None = None
    postcode: str | None = None
    town: str | None = None


class Service(FrozenModel):
    """A kind of care. An ability with a `level` includes the lower levels of the same `type`."""

    id: Id
    type: str | None = None
    level: int | None = None
    default_duration: Duration | None = None


class Period(Window):
    """A named part of every day, such as the morning shift."""

    id: Id


class TravelEstimate(FrozenModel):
    """Travel from straight lines between locations: longitude and latitude, or km on a plane.

    The speeds also turn a car's tables into those of a bicycle or a walker who has none.
    """

    speed_kmh: Annotated[float, Field(ge=1, le=1000)] = 30
    detour_factor: Annotated[float, Field(ge=1, le=10)] = 1.3
    coordinates: Literal["lon_lat", "plane"] = "lon_lat"
    cycling_speed_kmh: Annotated[float, Field(ge=1, le=1000)] = 15
    walking_speed_kmh: Annotated[float, Field(ge=1, le=1000)] = 4.8


class Roads(FrozenModel):
    """Locations and travel from `map`, an OpenStreetMap extract in the instance's folder."""

    map: Id
    driving_time_factor: Annotated[float, Field(ge=0.1, le=10)] = 1

    @field_validator("map")
    @classmethod
    def _bare_name(cls, name: str) -> str:
        if not name.isprintable() or set(name) & set("/\\:") or not name.strip("."):
            cause = "give only the name of a file that lies in the same folder"
            raise ValueError(f"{cause}; nothing is downloaded")
        return name


class PreviousStop(FrozenModel):
    """A stop of the plan in force. `start` counts from the start of `day`, the visit's day."""

    patient: Id
    visit: str = ""
    service: Id
    day: Day = 0
    period: Id | None = None
    start: Minutes
    caregiver: Id | None = None


class TakenBreak(FrozenModel):
    """A break that has begun, and so stays: in the `shift`-th shift of that caregiver's `day`."""

    caregiver: Id
    day: Day = 0
    shift: Annotated[int, Field(ge=0)] = 0
    start: Minutes
    patient: Id


class Baseline(FrozenModel):
    """The plan in force, which changes are priced against. `now` counts from day 0."""

    stops: tuple[PreviousStop, ...] = ()
    breaks: tuple[TakenBreak, ...] = ()
    now: Minutes | None = None


class Instance(FrozenModel):
    """Patients, caregivers, travel and the weights of the costs, over `days` days."""

    format_version: Literal[1, 2] = 1
    metadata: Metadata = Field(default_factory=Metadata)
    days: Annotated[int, Field(ge=1, le=MAX_DAYS)] = 1
    periods: tuple[Period, ...] = ()
    terminal_points: tuple[TerminalPoint, ...]
    services: tuple[Service, ...]
    caregivers: tuple[Caregiver, ...]
    patients: tuple[Patient, ...]
    lunch_breaks: LunchBreaks | None = None
    rules: Rules = Field(default_factory=Rules)
    baseline: Baseline | None = None
    travel_estimate: TravelEstimate | None = None
    distances: Matrix | None = None
    kilometres: Matrix | None = None
    cycling_distances: Matrix | None = None
    cycling_kilometres: Matrix | None = None
    walking_distances: Matrix | None = None
    walking_kilometres: Matrix | None = None
    history: History | None = None
    roads: Roads | None = None
    _from_map: Any = PrivateAttr(default=None)  # What formats.roads made the matrices from.
    _patients_without_visits: tuple[Patient, ...] = PrivateAttr(default=())

    @property
    def patients_without_visits(self) -> tuple[Patient, ...]:
        """Those whom sheets list with no visit. They are not planned, or written anywhere.

        Replanning finds their homes here, for the visits that they had before.
        """
        return self._patients_without_visits

    def with_patients_without_visits(self, patients: tuple[Patient, ...]) -> "Instance":
        copy = self.model_copy()
        copy._patients_without_visits = patients
        return copy

    @property
    def awaits_roads(self) -> bool:
        """Whether its locations and matrices are still to be taken from its map."""
        return self.roads is not None and self.distances is None

    @property
    def keeps_published_rules(self) -> bool:
        """Whether the rules are those of the public benchmarks, quirks included."""
        metadata = self.metadata
        if metadata.published_rules is not None:
            return metadata.published_rules
        return metadata.source_format is not None or metadata.origin in PUBLISHED_ORIGINS

    @property
    def stated_weights(self) -> dict[str, Weight]:
        """Those of the priorities, and over them the instance's own."""
        named = PRIORITIES[self.metadata.priorities] if self.metadata.priorities else {}
        return named | self.metadata.cost_components

    @property
    def weights(self) -> dict[str, Weight]:
        """The weight of every component, defaults included."""
        # Unless it is stated to be hard, leaving out what is optional breaks no rule.
        unstated = {} if self.keeps_published_rules else dict.fromkeys(LEAVE_OUT_COSTS, 0.0)
        return full_weights(unstated | self.stated_weights)

    def with_weights(self, weights: dict[str, Weight]) -> "Instance":
        """The same instance with these weights in place of its own and of its priorities."""
        return self._with_metadata(cost_components=weights, priorities=None)

    def with_priorities(self, priorities: Priorities | None) -> "Instance":
        """The same instance under these priorities, if any. Weights that it states still count."""
        if priorities is None:
            return self
        own = self.metadata.cost_components
        if self.metadata.priorities is None and own == DEFAULT_WEIGHTS:
            own = {}
        return self._with_metadata(cost_components=own, priorities=priorities)

    def _with_metadata(self, **fields: Any) -> "Instance":
        return self.model_copy(update={"metadata": Metadata(**dict(self.metadata) | fields)})

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Instance):
            return NotImplemented
        return all(
            np.array_equal(mine, getattr(other, key))
            if key in MATRICES
            else mine == getattr(other, key)
            for key, mine in self
            if key != "format_version"  # It describes a file, not the problem.
        )
