"""A plan for people to read: one self-contained page, and a calendar for each caregiver."""

from hhc_gpu.report.calendars import write_calendars
from hhc_gpu.report.render import write_report

__all__ = ["write_calendars", "write_report"]
