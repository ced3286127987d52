"""Open small cells in shared spectrum: range expansion and blanking for the worst users."""

import sys

import matplotlib.pyplot as plt

from twotier.experiments import Scenario, sweep

quick = "--quick" in sys.argv
out = "results/range_expansion" + "/quick" * quick
drops = 2 if quick else 20
shares, biases = ([0, 0.4], [0, 12]) if quick else ([0, 0.2, 0.4, 0.6], [0, 3, 6, 9, 12, 15, 18])

# After TR 36.814's hot spots: four picocells and 30 users a sector, two thirds of them near one.
# A picocell's power includes its antenna's gain, and the "wall" is its greater path loss.
# Half of the variance of 8 and 10 dB of shadowing is common to all sites, and so cancels.
fair = {"name": "pf", "window": 100}
sector = {"name": "3gpp", "elements": 1, "element_gain_dbi": 14, "beamwidth_deg": 70}
hot_spots = {"name": "clustered", "around": "femtocells", "share": 2 / 3, "spread_m": 20}
scenario = Scenario(
    run={"drops": drops, "slots": 400, "warmup_slots": "auto"},
    spectrum={"mode": "shared", "subchannels": 12, "subchannel_hz": 180e3},
    layout={"rings": 1, "association": "strongest", "placement": hot_spots},
    macro={"users": 90, "antenna": sector, "pathloss_exponent": 3.76, "shadowing_db": 5.7}
    | {"scheduler": fair, "agent": "blanking"},
    femto={"per_cell": 12, "users": 0, "admission": "open", "access": "full", "scheduler": fair}
    | {"power_dbm": 35, "wall_loss_db": 15.3, "pathloss_exponent": 3.67, "shadowing_db": 7.1},
    channel={"coherence_slots": 5},
    rates={"model": "shannon"},
)
result = sweep(scenario, {"macro.agent.share": shares, "femto.bias_db": biases}, out=out)

# Users change tiers with the bias, so the percentile is that of all users together.
WORST = "all_user_p5_bps"
worst = result.summary.query("metric == @WORST").set_index("point")
best = worst.groupby("macro.agent.share")["mean"].idxmax()


def ratios_to(baseline):
    """Paired ratios of every point, since all points have the same drops."""
    rows = result.compare(int(baseline)).query("metric == @WORST").set_index("point")
    return rows[["ratio", "ratio_ci95"]].reindex(worst.index).fillna({"ratio": 1, "ratio_ci95": 0})


over_neither, over_bias = ratios_to(0), ratios_to(best[0])
worst_kbps = worst[["mean", "ci95"]] / 1e3
figure, ax = plt.subplots(figsize=(6, 3.6), layout="constrained")
print("Neither: {:.0f} ± {:.0f} kb/s".format(*worst_kbps.loc[0]))
for share, rows in over_neither.groupby(worst["macro.agent.share"]):
    ax.errorbar(biases, rows["ratio"], rows["ratio_ci95"], marker=".", label=f"{share:.0%}")
    kbps, gain, more = (
        "{:.2f} ± {:.2f}".format(*table.loc[best[share]])
        for table in (worst_kbps, over_neither, over_bias)
    )
    bias = worst.at[best[share], "femto.bias_db"]
    print(f"{share:.0%} blank, {bias} dB: {kbps} kb/s, {gain} × neither, {more} × bias alone")
ax.axhline(1, color="grey", linewidth=0.5)
ax.set(xlabel="Small cells' bias (dB)", ylabel="5th percentile, over that with neither", ylim=0)
ax.set_xticks(biases)
ax.legend(title="Blank slots", ncols=4, loc="lower left", fontsize="small")
figure.savefig(f"{out}/range_expansion.png", dpi=90)
