"""A scheduler in plain Python, against proportional fair on identical channels."""

from twotier.agents import Scheduler, register
from twotier.experiments import Scenario, sweep
from twotier.experiments.plots import plot_fairness


@register("best-rate")
class BestRate(Scheduler):
    reads = ("rates",)

    def schedule(self, slot):
        return slot.rates.argmax(axis=0)


scenario = Scenario(
    run={"drops": 10, "warmup_slots": "auto"}, spectrum={"macro_share": 1}, femto={"per_cell": 0}
)
result = sweep(scenario, {"macro.scheduler": ["pf", "best-rate"]}, out="results/own_scheduler")
ratios = result.compare().query("metric in ['macro_user_bps', 'macro_jain_index']")
print(ratios[["macro.scheduler", "metric", "ratio", "ratio_ci95"]])
plot_fairness(result).figure.savefig("results/own_scheduler/own_scheduler.png", dpi=90)
