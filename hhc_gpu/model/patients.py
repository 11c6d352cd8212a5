"""Patients and the visits that they need."""

from typing import Annotated, Literal, Self

from pydantic import AliasChoices, Field, model_validator

from hhc_gpu.model.base import Day, Duration, FrozenModel, Id, Lag, Minutes, Person, Slot, Window

MAX_TEAM = 32
LOWEST_PRIORITY = 99


class RequiredService(FrozenModel):
    """One service of a visit. `caregivers` of them give it together."""

    service: Id
    duration: Duration | None = None
    caregivers: Annotated[int, Field(ge=1, le=MAX_TEAM)] = 1


class Synchronization(FrozenModel):
    """How the services of a visit are linked, in time and in who gives them."""

    type: Literal["simultaneous", "sequential", "independent"] = "independent"
    distance: Lag | None = None
    same_caregiver: Literal["never", "may", "must"] = "never"


class Pin(FrozenModel):
    """Fixes a visit's caregiver, start or both: on `day`, or on every day that it takes place."""

    day: Day | None = None
    period: Id | None = None
    service: Id | None = None
    caregiver: Id | None = None
    start: Minutes | None = None


class After(FrozenModel):
    """Bounds on the time from the start of another of the patient's visits to this one's.

    If that visit comes later in the day, or is this one, the day before's is meant.
    """

    visit: str = ""
    min: Minutes = 0
    max: Minutes | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.max is not None and self.max < self.min:
            raise ValueError(f"its maximum {self.max:g} is below its minimum {self.min:g}")
        return self


class VisitFields(FrozenModel):
    """What is to be done and when: the keys that a visit and a one-visit patient share."""

    required_services: tuple[RequiredService, ...] = ()
    synchronization: Synchronization | None = None
    time_windows: tuple[Window, ...] = ()
    preferred_window: Window | None = None
    days: tuple[Slot, ...] = ()
    frequency: Annotated[int, Field(ge=1)] | None = None
    patterns: tuple[tuple[Slot, ...], ...] = ()
    sleep_in: bool = False
    pins: tuple[Pin, ...] = ()
    after: After | None = None
    time_critical: bool = False
    priority: Annotated[int, Field(ge=1, le=LOWEST_PRIORITY)] | None = None


class Visit(VisitFields):
    """A visit, one-off or recurring. If `optional`, each occurrence may be left out at a price."""

    id: str = ""
    optional: bool = False


_BLANK_VISIT = Visit()
VISIT_KEYS = tuple(VisitFields.model_fields)


class Patient(VisitFields, Person):
    """A patient with one visit, stated in place, or with a list of `visits`.

    An `optional` patient gets all of their visits or none. A patient's `priority` is that of their
    listed visits that state none.
    """

    id: Id
    name: str | None = None
    address: str | None = None
    location: tuple[float, float] | None = None
    distance_matrix_index: Annotated[int, Field(ge=0)] | None = None
    visits: tuple[Visit, ...] = ()
    optional: bool = False
    preferred_caregivers: tuple[Id, ...] = ()
    incompatible_caregivers: tuple[Id, ...] = Field(
        default=(),
        validation_alias=AliasChoices("incompatible_caregivers", "incompatible_caregiver"),
    )
    care_patterns: tuple[dict[str, tuple[Slot, ...]], ...] = ()
    max_visits_per_day: Annotated[int, Field(ge=1)] | None = None
    max_caregivers: Annotated[int, Field(ge=1)] | None = None
    strict_preferences: dict[str, bool] = Field(default_factory=dict)
    soft_preferences: dict[str, bool] = Field(default_factory=dict)
    pays_overtime: bool = False
    time_between_visits: Minutes | None = None
    instructions: str | None = None
    postcode: str | None = None
    town: str | None = None

    @property
    def full_address(self) -> str:
        """With the postcode and the town."""
        locality = " ".join(filter(None, [self.postcode, self.town]))
        return ", ".join(filter(None, [self.address, locality]))

    def all_visits(self) -> tuple[Visit, ...]:
        """The listed visits, or the one stated in place, whose id is empty."""
        if self.visits:
            return self.visits
        own = vars(self)
        return (_BLANK_VISIT.model_copy(update={key: own[key] for key in VISIT_KEYS}),)
