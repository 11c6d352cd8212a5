"""Keeping a plan alive: master schedules, replanning and quotes, all by way of `solve`."""

from hhc_gpu.replanning.master_schedule import MasterSchedule, master
from hhc_gpu.replanning.operational import Replan, replan
from hhc_gpu.replanning.quotes import Offer, Quote, quote
from hhc_gpu.replanning.tours import tour_instance

__all__ = [
    "MasterSchedule",
    "Offer",
    "Quote",
    "Replan",
    "master",
    "quote",
    "replan",
    "tour_instance",
]
