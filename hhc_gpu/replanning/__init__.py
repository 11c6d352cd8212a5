"""Master schedules, replanning, quotes and the next period, all by way of `solve`."""

from hhc_gpu.replanning.master_schedule.schedule import MasterSchedule, master
from hhc_gpu.replanning.master_schedule.tours import tour_instance
from hhc_gpu.replanning.next_period.carrying_over import solve_after
from hhc_gpu.replanning.operational.replan import Replan, replan
from hhc_gpu.replanning.quotes.offers import Offer, Quote, quote

__all__ = [
    "MasterSchedule",
    "Offer",
    "Quote",
    "Replan",
    "master",
    "quote",
    "replan",
    "solve_after",
    "tour_instance",
]
