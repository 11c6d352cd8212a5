"""Caregivers, their shifts and the working rules that bind them all."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from hhc_gpu.model.base import DAY, Day, Duration, FrozenModel, Id, Minutes, Person, Window

Transport = Literal["car", "bicycle", "foot"]
ONE_BREAK = "a shift has at most one break, so give one; for a second, split the shift in two"


class Shift(Window):
    """One route's hours, counted from the start of `day`. The three limits are on its span.

    Where the commute is own time, `earliest_departure` bounds when the caregiver leaves home.
    """

    day: Day = 0
    min_time: Minutes | None = None
    regular_time: Minutes | None = None
    max_time: Minutes | None = None
    earliest_departure: Minutes | None = None


class Caregiver(Person):
    """A caregiver who works `working_shift` on each of `days` (all by default), or `shifts`."""

    id: Id
    name: str | None = None
    abilities: tuple[Id, ...]
    departing_point: Id
    arrival_point: Id | None = None
    working_shift: Window | None = None
    days: tuple[Day, ...] | None = None
    shifts: tuple[Shift, ...] = ()
    lunch_break: bool = False
    regular_time: Minutes | None = None
    max_time: Minutes | None = None
    overtime_price: Annotated[float, Field(ge=0, le=1e6)] = 1.0
    traits: tuple[str, ...] = ()
    works_nights: bool = True
    works_weekends: bool = True
    works_sleep_ins: bool = True
    transport: Transport = "car"
    guaranteed_time: Minutes | None = None


class LunchBreaks(FrozenModel):
    """A shift's break, with its window if any. `due_after` is the longest stretch of work."""

    start: Minutes | None = None
    end: Minutes | None = None
    min_duration: Duration
    due_after: Minutes | None = None

    @model_validator(mode="before")
    @classmethod
    def _only_one(cls, given: Any) -> Any:
        if isinstance(given, list) and len(given) > 1:
            raise ValueError(ONE_BREAK)
        return given

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end is not None and self.end < (self.start or 0):
            raise ValueError(f"it ends at {self.end:g}, before it starts at {self.start:g}")
        return self


class Rules(FrozenModel):
    """Working rules over the horizon. One that is not set does not apply."""

    max_consecutive_days: Annotated[int, Field(ge=1)] | None = None
    contract_counts: Literal["span", "service"] = "span"
    go_home_after: Minutes | None = None
    daily_rest: Annotated[float, Field(gt=0, lt=DAY)] | None = None
    max_daily_service: Duration | None = None
    sleep_in_rest: Minutes = 480
    night_start: Annotated[float, Field(ge=0, le=DAY)] = 1320
    night_end: Annotated[float, Field(ge=0, le=DAY)] = 360
    weekend_days: tuple[Day, ...] | None = None
    visits_may_overlap: bool = False
    commute: Literal["paid", "own_time"] = "paid"
    parking_time: Annotated[float, Field(ge=0, le=DAY)] = 0
    round_starts_to: Literal[5, 10, 15, 30] | None = None
