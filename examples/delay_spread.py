"""How much independent subchannels flatter proportional fair and adaptive access."""

import sys

import matplotlib.pyplot as plt

from twotier.experiments import Scenario, sweep

quick = "--quick" in sys.argv
out = "results/delay_spread" + "/quick" * quick
# On the paper's band of 750 kHz, macro users walk and femto users sit still.
macro = Scenario(
    run={"drops": 2 if quick else 40, "slots": 500, "warmup_slots": "auto", "slot_s": 0.001},
    spectrum={"macro_share": 1},
    macro={"users": 10, "scheduler": {"name": "pf", "window": 20}},
    femto={"per_cell": 0},
    channel={"speed_mps": 3 / 3.6},
)
femto = Scenario(
    run={"drops": 2 if quick else 3, "slots": 50, "warmup_slots": "auto"},
    spectrum={"subchannels": 16, "subchannel_hz": 750e3 / 16, "macro_share": 0},
    layout={"rings": 0 if quick else 1, "users_in": "all"},
    macro={"users": 0},
    femto={"per_cell": 3 if quick else 30, "access_share": 0.25},
    channel={"speed_mps": 0},
)
sensing = {"name": "sensing", "feedback_slots": 5}
studies = {
    "pf over rr": (macro, {"macro.scheduler": ["rr", macro.macro.scheduler]}, "macro_user_bps"),
    "sensing over f-aloha": (femto, {"femto.access": ["f-aloha", sensing]}, "femto_user_bps"),
}
spreads_ns = [100] if quick else [30, 100, 300, 1000, 3000]
laws = [{"name": "tdl", "delay_spread_s": ns / 1e9} for ns in spreads_ns] + ["jakes"]

figure, axes = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
for (title, (scenario, pair, metric)), ax in zip(studies.items(), axes, strict=True):
    gains = []
    for number, law in enumerate(laws):
        faded = scenario.replace({"channel.fading": law})
        rows = sweep(faded, pair, out=f"{out}/{title}/{number}").compare()
        gains.append(rows.set_index("metric").loc[metric, ["ratio", "ratio_ci95"]])
        print(title, law, "{:.3f} ± {:.3f}".format(*gains[-1]))
    (*ratio, independent), (*ci95, _) = zip(*gains, strict=True)
    ax.errorbar(spreads_ns, ratio, ci95, marker="o", label="TDL-C")
    ax.axhline(independent, color="C1", linestyle="--", label="Independent subchannels")
    ax.set(title=title, xscale="log", xlabel="RMS delay spread (ns)")
axes[0].set_ylabel("Ratio of user throughputs")
axes[1].legend(loc="lower right")
figure.savefig(f"{out}/delay_spread.png", dpi=90)
