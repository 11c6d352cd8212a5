"""Which of an occurrence's tasks meets each of its pins."""

from hhc_gpu.model import Instance, Pin, horizon

_UNPINNED = Pin()
_UNMEETABLE = Pin.model_construct(caregiver="")  # No caregiver has this id.


def pins_by_task(instance: Instance, pins: tuple[Pin, ...], tasks: list[horizon.Task]) -> list[Pin]:
    """The pins, merged into one a task. Each prefers a task that its caregiver can do."""
    by_task = [_UNPINNED] * len(tasks)
    if not pins:
        return by_task
    for pin in sorted(pins, key=lambda p: (p.service is None, p.caregiver is None, p.start or 0)):
        caregiver = next((c for c in instance.caregivers if c.id == pin.caregiver), None)
        able = horizon.abilities(instance, caregiver) if caregiver else None
        options = [
            (
                able is not None and task.service not in able,
                pin.caregiver is None or taken.caregiver != pin.caregiver,
                pin.start is None or taken.start != pin.start,
                index,
            )
            for index, (task, taken) in enumerate(zip(tasks, by_task, strict=True))
            if pin.service in (None, task.service)
            and (None in (pin.caregiver, taken.caregiver) or pin.caregiver == taken.caregiver)
            and (None in (pin.start, taken.start) or pin.start == taken.start)
        ]
        if options:
            index = min(options)[-1]
            taken = by_task[index]
            start = taken.start if pin.start is None else pin.start
            by_task[index] = Pin(caregiver=pin.caregiver or taken.caregiver, start=start)
        else:
            return [_UNMEETABLE] * len(tasks)
    return by_task
