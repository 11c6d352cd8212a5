"""The end of the period before, as far as rules reach over the boundary."""

from typing import Annotated

from pydantic import Field

from hhc_gpu.model.base import AnyDay, AnyTime, FrozenModel, Id


class EarlierWork(FrozenModel):
    """A caregiver's last work. Times count from day 0, so those before it are negative.

    `days_in_a_row` are the working days that end with day -1. The daily rest is owed after
    `last_end`, the end of the last visit. `stretch_start` is set only after a shift of several
    days: the stretch of work that began then may go on without a rest.
    """

    caregiver: Id
    days_in_a_row: Annotated[int, Field(ge=0)] = 0
    last_end: AnyTime | None = None
    stretch_start: AnyTime | None = None


class EarlierVisit(FrozenModel):
    """An occurrence that took place. Times count from the start of its `day`, which is negative."""

    patient: Id
    visit: str = ""
    day: Annotated[AnyDay, Field(lt=0)] = -1
    period: Id | None = None
    start: AnyTime
    end: AnyTime


class History(FrozenModel):
    """What came before day 0. Caregivers and patients whom the instance lacks are passed over."""

    work: tuple[EarlierWork, ...] = ()
    visits: tuple[EarlierVisit, ...] = ()


OccurrenceKey = tuple[str, str, int, str | None]  # Patient, visit, day and period.


class HistoryUntilNow(History):
    """Replanning's history, which no file holds. What has happened since day 0 bounds starts too.

    `start_limits` has the first and the last start of some occurrences, in ticks from day 0.
    """

    start_limits: dict[OccurrenceKey, tuple[int, int]] = Field(default_factory=dict)
