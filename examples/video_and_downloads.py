"""Video beside file downloads: what `pf` and `m-lwdf` give each class, as video weighs more."""

import sys

import matplotlib.pyplot as plt

from twotier.experiments import Scenario, sweep
from twotier.experiments.plots import plot_metric

quick = "--quick" in sys.argv
out = "results/video_and_downloads" + "/quick" * quick
frames = {"name": "periodic", "packet_bits": 40e3, "interval_s": 0.04, "jitter_s": 0.005}
files = {"name": "poisson", "packet_bits": 1e6, "packets_per_s": 0.5}
scenario = Scenario(
    run={"drops": 2 if quick else 20, "slots": 500 if quick else 5000, "slot_s": 0.001},
    spectrum={"subchannels": 25, "subchannel_hz": 360e3, "macro_share": 1},
    layout={"rings": 1, "association": "strongest", "users_per_cell": 16},
    macro={"access": "as-needed", "shadowing_db": 4},
    femto={"per_cell": 0},
    channel={"speed_mps": 8.3},
    user_classes={
        "video": {"share": 0.5, "traffic": frames, "delay_budget_s": 0.04},
        "files": {"share": 0.5, "traffic": files},
    },
).replace({"run.warmup_slots": 100 if quick else 3000})
weights = [1, 10] if quick else [1, 3, 10, 30]
vary = {"user_classes.video.weight": weights, "macro.scheduler": ["pf", "m-lwdf"]}
result = sweep(scenario, vary, out=out)
metrics = ["video_on_time", "files_download_bps"]
print(result.summary_of(metrics)[[*vary, "metric", "mean", "ci95"]].to_string())

figure, axes = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
for metric, ax in zip(metrics, axes, strict=True):
    plot_metric(result, metric, ax=ax).set_xlabel("Weight of a video user")
axes[0].get_legend().remove()
figure.savefig(f"{out}/video_and_downloads.png", dpi=90)
