"""Weights as whole prices on the kernels' units."""

from hhc_gpu.limits.weights import ScaledWeights, scaled_weights
from hhc_gpu.model import Instance
from hhc_gpu.model.base import TICKS


class Prices(ScaledWeights):
    def matters(self, *names: str) -> bool:
        return any(self.price[name] or self.hard[name] for name in names)

    def surcharge(self, left_out: float) -> int:
        """The price that `model.importance` adds to leaving something out."""
        return round(left_out * self.left_out_scale)

    def tick_surcharge(self, minute: float) -> int:
        """The same for a tick, from that for a minute that is late."""
        return round(minute * self.late_scale / TICKS)


def prices(instance: Instance) -> Prices:
    return Prices(**vars(scaled_weights(instance)))
