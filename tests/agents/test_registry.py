import json
from dataclasses import dataclass

import numpy as np
import pytest
from pydantic import Field

from twotier.agents import FullBand, ProportionalFair, Scheduler, register, registry
from twotier.experiments import InputError, Scenario, run, sweep


class Attributes(Scheduler):
    user: int = Field(0, ge=0)
    memory: np.ndarray | None = None

    def schedule(self, slot):
        return np.full(len(slot.subchannels), self.user)


class Initialiser(Attributes):
    def __init__(self, user=0):
        self.user = user


@dataclass
class Data(Scheduler):
    user: int = 0
    schedule = Attributes.schedule


@pytest.mark.parametrize("strategy", [Attributes, Initialiser, Data])
def test_options_are_validated_and_swept_however_they_are_declared(one_cell, strategy):
    scenario = one_cell([3.5, 3.5], {"macro.scheduler": strategy(user=1)})
    assert run(scenario).users["throughput_bps"].tolist() == [0, 2000]
    swept = sweep(scenario, {"macro.scheduler.user": [0, 1]})
    assert swept.users["throughput_bps"].tolist() == [2000, 0, 0, 2000]
    with pytest.raises(
        InputError, match=r"macro.scheduler.usr = 1: unknown key. Did you mean 'user'"
    ):
        scenario.replace({"macro.scheduler.usr": 1})
    with pytest.raises(InputError, match=r"macro.scheduler.user = 'one': must be a whole number"):
        scenario.replace({"macro.scheduler.user": "one"})


def test_a_name_a_class_an_object_and_a_table_mean_the_same():
    forms = ["pf", ProportionalFair, ProportionalFair(window=500), {"name": "pf", "window": 500}]
    assert all(
        Scenario(macro={"scheduler": form}).macro.scheduler == Scenario().macro.scheduler
        for form in forms
    )
    with pytest.raises(
        InputError, match=r"ProportionalFair.window = 0: must be a whole number ≥ 1"
    ):
        ProportionalFair(window=0)


def test_each_station_has_its_own_instance_and_its_own_mutable_options(small):
    seen = {}

    class Counting(Scheduler):
        slots: list[int] = Field([])

        def schedule(self, slot):
            self.slots.append(slot.index)
            seen[id(self)] = self
            return np.zeros(len(slot.subchannels), int)

    result = run(small.replace({"femto.scheduler": Counting(), "femto.access": "full"}))
    assert len(seen) == result.drops["femto_stations"].sum() > 1
    assert all(one.slots == list(range(150)) for one in seen.values())


def test_a_cell_can_run_again_but_a_name_cannot_be_taken():
    def cell():
        return register("twice")(type("Mine", (Attributes,), {}))

    cell()
    latest = cell()
    assert Scenario(macro={"scheduler": "twice"}).macro.scheduler.strategy is latest
    for name in ("twice", "pf"):
        with pytest.raises(InputError, match=f"name '{name}' belongs to"):
            register(name)(Initialiser)


def test_register_refuses_misuse():
    with pytest.raises(InputError, match="needs a name"):
        register(Attributes)
    with pytest.raises(InputError, match="is no strategy"):
        register("plain")(dict)


def test_an_installed_package_is_found_through_its_entry_points(tmp_path, twotier):
    (tmp_path / "extra.py").write_text(
        "from twotier.agents import RoundRobin\n"
        "class Extra(RoundRobin):\n    'Mine.'\n    depth: int = 3\n"
    )
    about = tmp_path / "extra-1.0.dist-info"
    about.mkdir()
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: extra\nVersion: 1.0\n")
    (about / "entry_points.txt").write_text("[twotier.strategies]\nextra = extra:Extra\n")
    installed = {"PYTHONPATH": str(tmp_path)}
    kinds = json.loads(twotier("list", "--json", env=installed).stdout)
    assert {kind for kind, named in kinds.items() if not named} == {"metric", "process"}
    assert {"agent", "antenna", "mobility", "handover"} < set(kinds)
    listing = kinds["scheduler"]
    assert listing["extra"] == {
        "summary": "Mine.",
        "options": {"depth": {"default": 3, "allowed": "a whole number"}},
    }
    twotier("run", "--set", "macro.scheduler=extra", "--set", "run.drops=1", env=installed)


def test_stations_of_one_tier_can_run_different_strategies(small, listed):
    mixed = small.replace(
        {"femto.groups": [{"share": 0.25, "access": "full"}], "femto.per_cell": 6, "run.drops": 10}
    )
    femtos = run(mixed).stations.query("tier == 'femto'")
    assert abs((femtos["group"] == 0).mean() - 0.25) < 4 * (0.25 * 0.75 / len(femtos)) ** 0.5
    use = femtos.groupby("access")["subchannel_use"].mean()
    assert use.to_dict() == pytest.approx({"full": 1, "f-aloha": 0.3}, abs=0.01)

    places = [(0, 0), (1e4, 0)], [(10, 0), (20, 0), (1e4, 10), (1e4, 20)]
    group = {"stations": [1], "scheduler": Attributes(user=1)}
    assert run(listed(*places, {"macro.groups": [group]})).users["assigned"].tolist() == [
        5,
        5,
        0,
        10,
    ]
    with pytest.raises(InputError, match="station 2 is no macro station"):
        run(listed(*places, {"macro.groups": [{"stations": [2]}]}))


def test_a_plugin_keeps_a_name_that_the_first_release_left_free(monkeypatch):
    monkeypatch.setitem(registry._registered, "access", dict(registry._registered["access"]))
    mine = register("as-needed")(type("Mine", (FullBand,), {"__module__": __name__}))
    assert Scenario(macro={"access": "as-needed"}).macro.access.strategy is mine
    with pytest.raises(InputError, match="belongs to"):
        register("fixed")(mine)


def test_a_set_is_stored_in_order():
    class Tagged(Attributes):
        tags: set[str] | None = None

    stored = Scenario(macro={"scheduler": Tagged(tags=set("twotier"))}).to_dict()
    assert stored["macro"]["scheduler"]["tags"] == sorted(set("twotier"))
