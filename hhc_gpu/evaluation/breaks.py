"""The stretches of work that a route's break and rests leave."""

from typing import NamedTuple

from hhc_gpu.evaluation.routes import EvaluatedRoute, EvaluatedStop
from hhc_gpu.model import Instance
from hhc_gpu.model.base import ticks
from hhc_gpu.model.rules import longest_stretch


class Stretch(NamedTuple):
    """Work from `lead` before the start of `first` to `tail` after that of `last`.

    `first` is None for a stretch that begins with the shift, at the time `-lead`.
    """

    first: EvaluatedStop | None
    lead: int
    last: EvaluatedStop
    tail: int

    @property
    def start(self) -> int:
        return (self.first.start if self.first else 0) - self.lead

    @property
    def length(self) -> int:
        return self.last.start + self.tail - self.start


def stretches(instance: Instance, route: EvaluatedRoute) -> list[Stretch]:
    """A break ends one, and so does as long a time at home or asleep. Waiting does not."""
    rule, stops = instance.lunch_breaks, route.stops
    pause = ticks(rule.min_duration) if rule else 0
    since: tuple[EvaluatedStop | None, int] = stops[0], route.lead
    if instance.metadata.leave_at_shift_start:
        since = None, -route.shift.start
    found = []
    for position, stop in enumerate(stops):
        if stop.via_home and stop.at_home >= pause:
            before = stops[position - 1]
            found.append(Stretch(*since, before, before.on_site + stop.leg_home))
            since = stop, stop.leg - stop.leg_home
        if stop.is_break or 0 < pause <= stop.rest:
            found.append(Stretch(*since, stop, 0 if stop.is_break else stop.end - stop.start))
            since = stop, -stop.on_site
    return [*found, Stretch(*since, stops[-1], route.tail)]


def overlong_stretch(instance: Instance, route: EvaluatedRoute) -> Stretch | None:
    """The route's longest stretch, if its caregiver is owed a break sooner."""
    most = longest_stretch(instance)
    if most is None or not route.shift.may_break or route.span <= ticks(most):
        return None
    longest = max(stretches(instance, route), key=lambda stretch: stretch.length)
    return longest if longest.length > ticks(most) else None


def misses_break(instance: Instance, route: EvaluatedRoute) -> bool:
    rule = instance.lunch_breaks
    if rule is None or not route.shift.may_break:
        return False
    if longest_stretch(instance) is not None:
        return overlong_stretch(instance, route) is not None
    owed = rule.due_after is None or route.span > ticks(rule.due_after)
    return owed and not any(stop.is_break for stop in route.stops)


def idle_break_time(instance: Instance, route: EvaluatedRoute) -> int:
    """A break before or after all visits interrupts no care, so it counts as waiting."""
    if longest_stretch(instance) is None:
        return 0
    return sum(stop.on_site for stop in {route.stops[0], route.stops[-1]} if stop.is_break)
