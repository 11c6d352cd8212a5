"""Small values that the rest of the model is built from. All times are minutes."""

from typing import Annotated, Any, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, model_validator

DAY = 1440
MAX_DAYS = 56
FARTHEST_DAY = 36_600
TICKS = 1000  # Times are exact to a thousandth of a minute.

Minutes = Annotated[float, Field(ge=0, le=(MAX_DAYS + 2) * DAY)]
Duration = Annotated[float, Field(gt=0, le=MAX_DAYS * DAY)]
Day = Annotated[int, Field(ge=0, lt=MAX_DAYS)]
# A day, and a time from some midnight, that may lie up to a century outside the horizon.
AnyDay = Annotated[int, Field(ge=-FARTHEST_DAY, le=FARTHEST_DAY)]
AnyTime = Annotated[float, Field(ge=-1e8, le=1e8)]
Id = Annotated[str, Field(min_length=1)]


def ticks(minutes: float) -> int:
    """Round to whole thousandths of a minute."""
    return round(minutes * TICKS)


class FrozenModel(BaseModel):
    """An immutable piece of an instance or a plan. Unknown keys are errors."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )


Model = TypeVar("Model", bound=BaseModel)


def edited(model: Model, /, **fields: object) -> Model:
    """A copy with these fields replaced. It is not validated again."""
    return model.model_copy(update=fields)


class Window(FrozenModel):
    """A stretch of time, also written as a pair."""

    start: Minutes
    end: Minutes

    @model_validator(mode="before")
    @classmethod
    def _from_pair(cls, value: Any) -> Any:
        if isinstance(value, list | tuple) and len(value) == 2:
            return {"start": value[0], "end": value[1]}
        return value

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end < self.start:
            raise ValueError(f"it ends at {self.end:g}, before it starts at {self.start:g}")
        return self


class Lag(FrozenModel):
    """Bounds on the time between two starts, also written as a pair or one number."""

    min: Minutes
    max: Minutes

    @model_validator(mode="before")
    @classmethod
    def _from_pair(cls, value: Any) -> Any:
        if isinstance(value, int | float):
            return {"min": value, "max": value}
        if isinstance(value, list | tuple) and len(value) == 2:
            return {"min": value[0], "max": value[1]}
        return value

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.max < self.min:
            raise ValueError(f"its maximum {self.max:g} is below its minimum {self.min:g}")
        return self


class Absence(FrozenModel):
    """Somebody is away. Times count from the start of `day`, which by default is away whole."""

    day: AnyDay = 0
    start: AnyTime = 0
    end: AnyTime = DAY
    reason: str | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end <= self.start:
            raise ValueError(f"it ends at {self.end:g}, no later than it starts at {self.start:g}")
        return self

    def since(self, day: int) -> tuple[float, float]:
        """Its start and end, counted from the start of that day."""
        offset = (self.day - day) * DAY
        return offset + self.start, offset + self.end


class Person(FrozenModel):
    """When a patient or a caregiver is there. All of it may lie outside the horizon."""

    first_day: AnyDay | None = None
    last_day: AnyDay | None = None
    absences: tuple[Absence, ...] = ()

    def is_enrolled(self, day: int) -> bool:
        """Whether the day is neither before their first nor after their last."""
        begun = self.first_day is None or self.first_day <= day
        return begun and (self.last_day is None or day <= self.last_day)


class Slot(FrozenModel):
    """A day, or one named period of it. A bare number is the whole day."""

    day: Day
    period: Id | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_day(cls, value: Any) -> Any:
        return {"day": value} if isinstance(value, int) else value
