"""Results of every stored format open whole, and damaged or newer ones are refused."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from twotier.experiments import InputError, load, read_scenario
from twotier.experiments.results import folder as folders
from twotier.experiments.results.store import TABLES

pytestmark = pytest.mark.filterwarnings("ignore::twotier.experiments.ScenarioWarning")

SAMPLE = Path(__file__).with_name("stored") / "format-1"


def test_the_stored_sample_of_format_1_opens_whole():
    result = load(SAMPLE)
    assert result.vary == {"macro.traffic": ["full-buffer", "poisson"]}
    assert result.scenario_at(1).macro.traffic.options["packet_bits"] == 1200
    for name in ("drops", "stations", "users", "sir", "delays", "series", "trace"):
        pd.testing.assert_frame_equal(
            result.table(name), pd.read_parquet(SAMPLE / f"{name}.parquet")
        )
    assert result.estimate("macro_user_bps", 0).mean == pytest.approx(
        result.users.query("point == 0 and tier == 'macro'")["throughput_bps"].mean()
    )
    assert read_scenario(SAMPLE / "scenario.toml").to_dict() == result.scenario.to_dict()


def test_the_stored_sample_of_format_2_opens_whole(tmp_path, unsaved_figures):
    folder = SAMPLE.with_name("format-2")
    result = load(folder)
    assert [agent.name for agent in result.scenario.macro.agent] == [
        "counter",
        "blanking",
        "target-sinr",
    ]
    assert result.scenario_at(1).link.feedback == "reported"
    assert result.scenario.layout.mobility.options["speed_mps"] == 100
    for name in {*TABLES} - {"warnings", "downloads"}:
        table = result.table(name)
        assert len(table)
        pd.testing.assert_frame_equal(table, pd.read_parquet(folder / f"{name}.parquet"))
    assert len(result.coverage_probability([0]))
    assert result.report(tmp_path).is_file()


def test_a_newer_or_damaged_folder_gets_a_clear_refusal(tmp_path):
    folder = shutil.copytree(SAMPLE, tmp_path / "copy")
    (folder / "users.parquet").write_bytes(b"PAR1")
    with pytest.raises(InputError, match=r"users.parquet cannot be read"):
        load(folder)
    (folder / "users.parquet").unlink()
    with pytest.raises(InputError, match=r"users.parquet is missing"):
        load(folder)
    for text, words in (
        (json.dumps({"format": 4}), "format 4, from a newer"),
        ("{", "damaged"),
        ("[]", "damaged"),
        ("[" * 100_000, "nested too deeply"),
        ('{"format": 1, "vary": ' + "[" * 500 + "]" * 500 + "}", "nested too deeply"),
    ):
        (folder / "manifest.json").write_text(text)
        with pytest.raises(InputError, match=words):
            load(folder)
    with pytest.raises(InputError, match="holds no twotier result"):
        load(tmp_path / "nowhere")


def test_reading_tables_parses_the_manifest_once(monkeypatch):
    result, parsed = load(SAMPLE), []
    monkeypatch.setattr(folders, "read_manifest", parsed.append)
    assert len(result.table("users", point=1)) + len(result.sir)
    assert not parsed


def test_format_1_pools_what_it_has_and_says_where_it_cannot(tmp_path, unsaved_figures):
    result = load(SAMPLE)
    femto = result.users.query("point == 0 and tier == 'femto'")["throughput_bps"]
    assert result.estimate("femto_user_p5_bps", 0).mean == pytest.approx(femto.quantile(0.05))
    assert not result.warnings
    with pytest.raises(InputError, match=r"format 1.*run it again"):
        result.coverage_probability([0])
    folder = shutil.copytree(SAMPLE, tmp_path / "copy")
    manifest = json.loads((folder / "manifest.json").read_text())
    for point in manifest["points"]:
        point["scenario"]["record"]["users"] = False
    (folder / "manifest.json").write_text(json.dumps(manifest))
    (folder / "users.parquet").unlink()
    bare, drops = load(folder), result.drops.query("point == 0")
    mean = np.average(drops["femto_user_p5_bps"], weights=drops["femto_users"])
    assert bare.estimate("femto_user_p5_bps", 0).mean == pytest.approx(mean)
    assert "each drop's own 5th percentile" in bare.notes[0]
    assert bare.compare().set_index("metric").at["femto_user_p5_bps", "ratio"] == 1
    pages = [one.report(folder).read_text(encoding="utf-8") for one in (result, bare)]
    assert ["5th percentile, and not that of all" in page for page in pages] == [False, True]
