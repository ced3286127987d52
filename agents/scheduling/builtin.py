"""The schedulers that rank users. R is a user's rate on the subchannel, and R̄ its average.

Those that rank by R / R̄ multiply it by the user's weight. Each metric also works on arrays.
"""

import math

import numpy as np
from pydantic import Field

from ...channels.core.registry import register
from .metric import MetricScheduler
from .ranking import User


@register("pf")
class ProportionalFair(MetricScheduler):
    """Proportional fair: the highest R / R̄.

    R̄ is fixed within a slot, and then R̄ ← (1 − 1/N)·R̄ + (1/N)·Σ R over the subchannels won.
    """

    reads = ("rate", "average", "weight")

    def metric(self, user: User) -> float:
        return user.weight * user.rate / user.average


@register("max-rate")
class MaxRate(MetricScheduler):
    """The highest R: the most throughput, with no fairness."""

    reads = ("rate",)

    def metric(self, user: User) -> float:
        return user.rate


@register("alpha-fair")
class AlphaFair(MetricScheduler):
    """The highest R / R̄^α: max-rate at α = 0, proportional fair at 1, max-min as α grows."""

    reads = ("rate", "average", "weight")

    alpha: float = Field(default=2.0, ge=0, le=1e6)

    def metric(self, user: User) -> float:
        # The same order as R / R̄^α, from powers that cannot overflow.
        if self.alpha <= 4:
            return user.weight * user.rate / user.average**self.alpha
        return (user.weight * user.rate) ** (1 / self.alpha) / user.average


@register("max-min")
class MaxMin(MetricScheduler):
    """The lowest R̄ among the users that can receive anything on the subchannel."""

    reads = ("rate", "average")

    def metric(self, user: User) -> float:
        return (user.rate > 0) / user.average


@register("equal-throughput")
class EqualThroughput(MetricScheduler):
    """The lowest R̄, whatever the channel. One user in outage holds up all the others."""

    reads = ("average",)

    def metric(self, user: User) -> float:
        return 1 / user.average


@register("random")
class RandomUser(MetricScheduler):
    """A uniformly random user for each subchannel."""

    reads = ()

    def metric(self, user: User) -> float:
        return 0.0


@register("m-lwdf")
class LargestWeightedDelay(MetricScheduler):
    """Modified largest weighted delay first: the highest W·R / R̄, where W is the oldest wait.

    A user's weight stands for the factor that its delay target gives.
    """

    reads = ("rate", "average", "weight", "delay_s")

    def metric(self, user: User) -> float:
        return user.weight * user.delay_s * user.rate / user.average


@register("exp-pf")
class ExponentialRule(MetricScheduler):
    """The exponential rule: the highest exp((aW − aW̄) / (1 + √(aW̄)))·R / R̄.

    W is a user's oldest wait and W̄ its mean over waiting users. a = −ln(δ) / τ, for a delay
    target τ that may be missed with probability δ.
    """

    reads = ("rate", "average", "weight", "delay_s", "mean_delay_s")

    delay_target_s: float = Field(default=0.1, gt=0)
    miss_probability: float = Field(default=0.05, gt=0, lt=1)

    def metric(self, user: User) -> float:
        weight = -math.log(self.miss_probability) / self.delay_target_s
        mean = weight * user.mean_delay_s
        urgency = (weight * user.delay_s - mean) / (1 + np.sqrt(mean))
        return urgency + np.log(user.weight * user.rate / user.average)
