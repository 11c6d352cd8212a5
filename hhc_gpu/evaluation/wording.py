"""How times and counts read in a message."""

from hhc_gpu.evaluation.resolved import SlotKey
from hhc_gpu.model.base import TICKS
from hhc_gpu.model.clock import clock_time


def number(value: float) -> str:
    return f"{value:.3f}".rstrip("0").rstrip(".")


def count(amount: float, noun: str) -> str:
    return f"{number(amount)} {noun}{'' if amount == 1 else 's'}"


def minutes(amount: int) -> str:
    return count(amount / TICKS, "minute")


def clock(time: int) -> str:
    """The time of day, to the minute."""
    return clock_time(time // TICKS)


def slot_name(slot: SlotKey) -> str:
    day, period = slot
    return f"day {day}" if period is None else f"day {day} ({period})"
