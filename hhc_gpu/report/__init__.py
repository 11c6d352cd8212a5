"""A plan for people to read: one self-contained page, and each person's printouts and calendar."""

from hhc_gpu.report.calendars import write_calendars
from hhc_gpu.report.printouts import write_printouts
from hhc_gpu.report.render import write_report

__all__ = ["write_calendars", "write_printouts", "write_report"]
