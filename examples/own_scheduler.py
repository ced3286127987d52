"""A scheduler of your own, against proportional fair on identical channels."""

from twotier.agents import MetricScheduler, register
from twotier.experiments import Scenario, sweep


@register("generous")
class Generous(MetricScheduler):
    """Proportional fair, with extra weight for users below a floor."""

    floor: float = 0.3

    def metric(self, user):
        weight = 4.0 if user.average < self.floor else 1.0
        return weight * user.rate / user.average


scenario = Scenario(run={"drops": 10}, femto={"per_cell": 0})
result = sweep(scenario, {"macro.scheduler": ["pf", "generous", Generous(floor=0.2)]})
ratios = result.compare().query("metric in ['macro_user_bps', 'macro_jain_index']")
print(ratios[["macro.scheduler", "metric", "ratio", "ratio_ci95"]])
print(result.report("results/own_scheduler"))
