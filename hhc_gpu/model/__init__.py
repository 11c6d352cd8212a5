"""The typed model of instances and plans."""

from hhc_gpu.model.base import Absence as Absence
from hhc_gpu.model.base import Lag as Lag
from hhc_gpu.model.base import Slot as Slot
from hhc_gpu.model.base import Window as Window
from hhc_gpu.model.caregivers import Caregiver as Caregiver
from hhc_gpu.model.caregivers import LunchBreaks as LunchBreaks
from hhc_gpu.model.caregivers import Rules as Rules
from hhc_gpu.model.caregivers import Shift as Shift
from hhc_gpu.model.instance import Instance as Instance
from hhc_gpu.model.instance import Metadata as Metadata
from hhc_gpu.model.instance import Period as Period
from hhc_gpu.model.instance import Service as Service
from hhc_gpu.model.instance import TerminalPoint as TerminalPoint
from hhc_gpu.model.instance import TravelEstimate as TravelEstimate
from hhc_gpu.model.patients import After as After
from hhc_gpu.model.patients import Patient as Patient
from hhc_gpu.model.patients import Pin as Pin
from hhc_gpu.model.patients import RequiredService as RequiredService
from hhc_gpu.model.patients import Synchronization as Synchronization
from hhc_gpu.model.patients import Visit as Visit
from hhc_gpu.model.plan import Plan as Plan
from hhc_gpu.model.plan import Route as Route
from hhc_gpu.model.plan import Stop as Stop
from hhc_gpu.model.plan import Verdict as Verdict
from hhc_gpu.model.plan import Violation as Violation
