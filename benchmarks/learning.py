"""Steps a second of the learning environments, beside mobile-env where that is installed."""

from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from measure import Row, at_least, fastest, for_scale

from twotier.experiments import Scenario

STATIONS, USERS, STEPS, EPISODES = 13, 30, 100, 20
"""The first three are those of mobile-env's large scenario, whose side is 300 m."""


def large_scenario(folder: Path) -> Scenario:
    """Five macrocells and eight open femtocells. By default, users move on every tenth slot."""
    places = np.random.default_rng(0).random((STATIONS + USERS, 2)) * 300
    tiers = ["macro"] * 5 + ["femto"] * (STATIONS - 5)
    rows = [f"{x},{y},{tier}" for (x, y), tier in zip(places, tiers, strict=False)]
    (folder / "cells.csv").write_text("\n".join(["x_m,y_m,tier", *rows]))
    np.savetxt(folder / "crowd.csv", places[STATIONS:], "%f", ",", header="x_m,y_m", comments="")
    return Scenario(
        run={"slots": STEPS, "slot_s": 0.01},
        layout={
            "stations": folder / "cells.csv",
            "users": folder / "crowd.csv",
            "mobility": {"name": "waypoint", "speed_mps": 1.5},
        },
        femto={"admission": "open", "bias_db": 20},
    )


def play(env: Any, actions: list[Any], episodes: int) -> None:
    for episode in range(episodes):
        env.reset(seed=episode)
        for action in actions:
            env.step(action)


def random_actions(env: Any) -> list[Any]:
    if spaces := getattr(env, "action_spaces", None):
        return [{agent: space.sample() for agent, space in spaces.items()} for _ in range(STEPS)]
    return [env.action_space.sample() for _ in range(STEPS)]


def learning(folder: Path) -> Iterator[Row]:
    if not (find_spec("gymnasium") and find_spec("pettingzoo")):
        return
    import gymnasium

    from twotier.experiments.envs import AccessEnv

    usual = large_scenario(folder)
    restless = usual.replace({"run.slot_s": 1})
    makers = {
        "SplitEnv": partial(gymnasium.make, "twotier/Split-v0"),
        "SchedulingEnv": partial(gymnasium.make, "twotier/Scheduling-v0"),
        "AccessEnv": AccessEnv,
    }
    envs = [make(scenario=s, step_slots=1) for make in makers.values() for s in (usual, restless)]
    jobs = [partial(play, env, random_actions(env), EPISODES) for env in envs]
    if find_spec("mobile_env"):
        other = gymnasium.make("mobile_env:mobile-large-central-v0")
        jobs.append(partial(play, other, random_actions(other), 1))
    seconds = np.array(fastest(*jobs, rounds=3))
    speeds = (EPISODES * STEPS / seconds[: len(envs)]).reshape(-1, 2)
    for name, (ours, slower) in zip(makers, speeds, strict=True):
        if len(jobs) == len(envs):
            detail = f"{slower:.0f} steps/s with a move in every slot"
            yield for_scale(f"{name}, thousands of steps/s", ours / 1e3, detail)
            continue
        theirs = STEPS / seconds[-1]
        detail = f"{ours:.0f} steps/s against {theirs:.1f}"
        yield at_least(f"{name} over mobile-env", ours / theirs, 60, detail)
        yield at_least("  with a move in every slot", slower / theirs, 60, f"{slower:.0f} steps/s")
