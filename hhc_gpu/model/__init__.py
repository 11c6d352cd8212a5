"""The typed model of instances and plans."""

from hhc_gpu.model.base import Lag, Slot, Window
from hhc_gpu.model.caregivers import Caregiver, LunchBreaks, Rules, Shift
from hhc_gpu.model.instance import (
    Instance,
    Metadata,
    Period,
    Service,
    TerminalPoint,
    TravelEstimate,
)
from hhc_gpu.model.patients import Patient, Pin, RequiredService, Synchronization, Visit
from hhc_gpu.model.plan import Plan, Route, Stop
from hhc_gpu.model.verdict import Verdict, Violation

__all__ = [
    "Caregiver",
    "Instance",
    "Lag",
    "LunchBreaks",
    "Metadata",
    "Patient",
    "Period",
    "Pin",
    "Plan",
    "RequiredService",
    "Route",
    "Rules",
    "Service",
    "Shift",
    "Slot",
    "Stop",
    "Synchronization",
    "TerminalPoint",
    "TravelEstimate",
    "Verdict",
    "Violation",
    "Visit",
    "Window",
]
