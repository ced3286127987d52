"""The checker's trial for a `Metric`, which needs a whole drop."""

import numpy as np
from numpy.typing import NDArray

from ..agents.checks.model_trials import MODEL_TRIALS
from ..agents.checks.trial import Trial
from ..agents.errors import BadAnswer
from .drop import Drop
from .metrics import Metric, checked, groups_of, is_built_in
from .scenario.model import Scenario


def _try_metric(metric: Metric, trial: Trial) -> NDArray[np.float64]:
    """A short drop of macrocells and femtocells. With no users, it has no femtocell either."""
    femto_users, macro_users = trial.users[0], trial.users[-1]
    traffic = "poisson" if trial.packets else "full-buffer"
    scenario = Scenario().replace(
        {
            "run": {"slots": 50, "slot_s": 1e-3},
            "spectrum.subchannels": 2 * trial.subchannels,
            "layout.rings": 1,
            "macro": {"users": macro_users, "traffic": traffic},
            "femto": {"per_cell": 5 * (femto_users > 0), "users": femto_users, "traffic": traffic},
            "channel.reference_loss_db": 300 if trial.noise > 1 else 38,
            "channel.noise_figure_db": 9,
        }
    )
    drop = Drop(scenario)
    drop.advance()
    figures, groups = checked(metric.measure(drop), "it"), groups_of(scenario)
    for name in figures:
        if is_built_in(name, groups) or name in groups:
            raise BadAnswer(f"it returns {name!r}, a name that twotier uses. Rename it")
    return np.array(list(figures.values()))


MODEL_TRIALS["metric"] = _try_metric
