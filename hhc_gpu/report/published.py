"""The events of a calendar file that was written before, which people may have imported."""

import datetime
import logging
import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from hhc_gpu.errors import InputError
from hhc_gpu.formats.files import read_text

# The id that the plan gives an event, where its UID was taken over from an earlier file.
PLAN_ID = "X-HHC-ID"
LAST_SEQUENCE = 2**31 - 1

log = logging.getLogger("hhc_gpu")


@dataclass(frozen=True)
class Published:
    uid: str
    plan_id: str
    start: datetime.datetime
    summary: str
    sequence: int


@dataclass(frozen=True)
class Wanted:
    """An event that is to be written."""

    plan_id: str
    start: datetime.datetime
    summary: str
    subject: tuple[str, str] | None  # The patient's name and the service, or None for a break.

    def is_like(self, summary: str) -> bool:
        """Whether that summary is of the same patient and service, under any visit's name."""
        if self.subject is None or summary == self.summary:
            return summary == self.summary
        patient, service = self.subject
        return summary == f"{patient}: {service}" or (
            summary.startswith(f"{patient}: ") and summary.endswith(f" ({service})")
        )


def read_published(path: Path) -> list[Published]:
    import icalendar

    if not os.path.isfile(path):
        return []
    try:
        events = {
            str(event["uid"]): Published(
                str(event["uid"]),
                str(event.get(PLAN_ID, event["uid"])),
                event.decoded("dtstart").astimezone(datetime.UTC),
                str(event.get("summary", "")),
                min(int(event.get("sequence", 0)), LAST_SEQUENCE - 1),
            )
            # As bytes, since icalendar takes some strings for the names of files.
            for event in icalendar.Calendar.from_ical(read_text(path).encode()).walk("VEVENT")
        }
    except (InputError, ValueError, LookupError, TypeError, AttributeError, OverflowError):
        log.warning(
            "%s cannot be read as a calendar, and is replaced. If it was imported, some of its "
            "events may now show twice.",
            path,
        )
        return []
    return list(events.values())


def matches(
    wanted: Sequence[Wanted], published: Sequence[Published], zone: datetime.tzinfo
) -> dict[str, Published]:
    """By plan id, the event that each one continues.

    That is the one with its id or else, as after its visit gained or changed a name, the nearest
    in time of that day's others for the same patient and service.
    """
    by_id = {event.plan_id: event for event in published}
    found = {event.plan_id: by_id.pop(event.plan_id) for event in wanted if event.plan_id in by_id}
    by_date = defaultdict(list)
    for old in by_id.values():
        by_date[old.start.astimezone(zone).date()].append(old)
    candidates = [
        (new, old)
        for new in wanted
        if new.plan_id not in found
        for old in by_date[new.start.astimezone(zone).date()]
        if new.is_like(old.summary)
    ]
    for new, old in sorted(candidates, key=lambda pair: abs(pair[0].start - pair[1].start)):
        if new.plan_id not in found and old.plan_id in by_id:
            found[new.plan_id] = by_id.pop(old.plan_id)
    return found
