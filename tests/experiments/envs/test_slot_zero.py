"""An episode and its strategy begin at the same moment of slot 0."""

import numpy as np

from twotier.agents import Agent
from twotier.experiments import run
from twotier.experiments.envs import SplitEnv


class Delegates(Agent):
    def run(self, station, depth=3):
        station.power_dbm -= 1
        if depth:
            yield station.env.process(self.run(station, depth - 1))


def test_both_see_what_an_agents_children_set_as_they_start(tiny):
    scenario, seen = tiny.replace({"macro.agent": Delegates, "run.drops": 1}), []
    env = SplitEnv(scenario, observation=lambda view: view.drop.stations[0].power_dbm)

    def policy(observation):
        seen.append(observation[0])
        return [0.5, 1]

    run(scenario.replace({"run.processes": [env.strategy(policy)]}))
    assert seen[0] == env.reset(seed=0)[0][0] == scenario.macro.power_dbm - 4


class Retires(Agent):
    def run(self, station):
        yield station.env.process(self.child(station))

    def child(self, station):
        station.sleep() if station.index % 2 else setattr(station, "power_dbm", -20)
        yield station.env.timeout(1)


def test_both_see_the_stations_that_users_then_choose(tiny):
    values = {"femto.agent": Retires, "femto.admission": "open", "run.drops": 1}
    scenario, seen = tiny.replace(values | {"femto.power_dbm": 40}), []

    def by_station(view):
        return np.bincount(view.drop.users.station, minlength=99)

    def policy(observation):
        seen.append(observation.tolist())
        return [0.5, 1]

    env = SplitEnv(scenario, observation=by_station)
    run(scenario.replace({"run.processes": [env.strategy(policy)]}))
    assert seen[0] == env.reset(seed=0)[0].tolist() == env.step([0.5, 1])[0].tolist()
