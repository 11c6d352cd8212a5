"""Caregivers, their shifts and the working rules that bind them all."""

from typing import Annotated, Literal

from pydantic import Field

from hhc_gpu.model.base import DAY, Day, Duration, FrozenModel, Id, Minutes, Window


class Shift(Window):
    """One route's hours, counted from the start of `day`. The three limits are on its span."""

    day: Day = 0
    min_time: Minutes | None = None
    regular_time: Minutes | None = None
    max_time: Minutes | None = None


class Caregiver(FrozenModel):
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


class LunchBreaks(Window):
    """When a break is taken. With `due_after`, only shifts that work longer are owed one."""

    min_duration: Duration
    due_after: Minutes | None = None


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
