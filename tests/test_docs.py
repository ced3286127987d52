"""The manual and the examples, as a reader would use them."""

import os
import re
import shlex
import subprocess
import sys
import tomllib
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from twotier.agents import check_strategy, registry
from twotier.agents.checks.properties import strategies_in
from twotier.channels.core.strategy import option_table
from twotier.des.scenario.classes import UserClass
from twotier.des.scenario.sections import SmallCells, Uplink
from twotier.experiments import Plan, Scenario, load, load_plugin, run
from twotier.experiments.results.store import TABLES

ROOT = Path(__file__).parents[1]
MANUAL = sorted((ROOT / "docs").glob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]
TUTORIAL, STUDIES = ROOT / "docs" / "tutorial.md", ROOT / "docs" / "studies.md"


def text_of(name):
    return (ROOT / name).read_text(encoding="utf-8")


def blocks(page, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```", text_of(page), re.MULTILINE | re.DOTALL)
    return [code for language, code in found if language in languages]


@pytest.fixture(scope="session")
def run_code_of(tmp_path_factory):
    """Loads a page's Python as a plug-in, only once, since it registers names."""

    @cache
    def load_page(page):
        file = tmp_path_factory.mktemp(page.stem) / "page.py"
        file.write_text("\n".join(blocks(page, "python")), encoding="utf-8")
        return load_plugin(file)

    return load_page


def python(*words, cwd):
    environment = os.environ | {"MPLBACKEND": "Agg"}
    done = subprocess.run([sys.executable, *words], cwd=cwd, env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.stem)
def test_an_example_runs_and_draws(example, tmp_path):
    quick = ["--quick"] * ("--quick" in text_of(example))
    assert python(example, *quick, cwd=tmp_path)
    assert list((tmp_path / "results" / example.stem).rglob("*.png"))


def test_the_gallery_shows_every_example():
    shown = re.findall(r"\(images/(\w+)\.png\)", text_of("docs/gallery.md"))
    assert sorted(shown) == sorted(path.stem for path in (ROOT / "examples").glob("*.py"))


def test_the_tutorial_leads_from_an_empty_file_to_a_report(tmp_path, twotier):
    for code in blocks(TUTORIAL, "python", "toml"):
        (tmp_path / code.split()[1]).write_text(code)
    for line in "".join(blocks(TUTORIAL, "sh")).splitlines():
        program, *words = shlex.split(line)
        twotier(*words) if program == "twotier" else python(*words, cwd=tmp_path)
    ratios = load(tmp_path / "comparison").compare().set_index("metric")["ratio"]
    assert ratios["macro_user_bps"] < 1 < ratios["macro_jain_index"]
    assert (tmp_path / "comparison" / "report.html").is_file()
    assert (tmp_path / "fairness.pdf").is_file()


@pytest.mark.parametrize("page", [page for page in PAGES if page != TUTORIAL], ids=lambda p: p.stem)
def test_a_pages_code_runs_and_its_links_lead_somewhere(page, run_code_of):
    for strategy in strategies_in(run_code_of(page)):
        check_strategy(strategy)
    for code in blocks(page, "toml"):
        assert Scenario(**tomllib.loads(code)) != Scenario()
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        file = page.parent / target if target else page
        assert file.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(file), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def missing(names, *pages):
    text = "".join(text_of(f"docs/{page}.md") for page in pages)
    assert names
    return {name for name in names if f"`{name}`" not in text}


def test_every_key_strategy_option_and_field_is_in_the_manual():
    strategies = [
        (name, *option_table(strategy).model_fields)
        for named in registry.registered().values()
        for name, strategy in named.items()
        if strategy.__module__.startswith("twotier")
    ]
    sections = [type(part) for _, part in Scenario() if not isinstance(part, dict)]
    sections += [SmallCells, UserClass, Uplink]
    assert not missing({key for part in sections for key in part.model_fields}, "scenario")
    assert not missing(set().union(*strategies), *(page.stem for page in MANUAL))
    assert not missing(set(Plan.__annotations__) - {"method", "qos"}, "planner")


def test_every_column_is_in_the_manual():
    scenario = Scenario(
        run={"drops": 1, "slots": 30, "slot_s": 0.001},
        spectrum={"subchannels": 4, "duplex": "fdd"},
        layout={"rings": 1, "mobility": "straight"},
        macro={"users": 3, "sectors": 3, "energy": "earth"},
        femto={"per_cell": 1},
        channel={"noise_figure_db": 9},
        link={"feedback": "reported"},
        user_classes={"voice": {"share": 0.5, "traffic": "periodic", "delay_budget_s": 0.01}},
        record={"series_slots": 10, "trace": True, "tracks": 1},
    )
    result = run(scenario)
    tables = [result.table(name) for name in TABLES if name != "log"]
    columns = {re.sub("^((macro|femto|voice|all)_)?(uplink_)?", "", c) for t in tables for c in t}
    assert {"on_time", "iot_db", "sinr_db", "cause", "rate_bps_hz"} < columns
    assert not missing(columns, "results", "moving")


@pytest.mark.parametrize(
    "word",
    [
        *("base station", "UE", "HetNet", "OFDMA", "resource block", "TTI", "MCS", "CSI"),
        *("link adaptation", "ICIC", "ABS", "FFR", "CSG", "RSRP", "PPP", "cell edge"),
    ],
)
def test_a_word_of_the_field_is_in_the_glossary_and_on_another_page(word):
    pattern = re.compile(rf"\b{word}s?\b", re.IGNORECASE if word.islower() else 0)
    hits = {page.stem for page in MANUAL if pattern.search(text_of(page))}
    assert hits - {"index", "studies"} > {"glossary"}


def test_the_index_leads_to_every_page():
    linked = set(re.findall(r"\]\(([\w-]+)\.md\)", text_of("docs/index.md")))
    assert linked == {page.stem for page in MANUAL} - {"index"}


def studies():
    """The keys and the metrics of each row that has keys."""
    for line in text_of(STUDIES).splitlines():
        if line.startswith("|") and (keys := re.findall(r"`([\w.]+) = ([^`]+)`", line)):
            _, study, _, metrics, *_ = line.split("|")
            values = {key: tomllib.loads(f"value = {value}")["value"] for key, value in keys}
            yield pytest.param(values, re.findall(r"`(\w+)`", metrics), id=study.strip())


@pytest.fixture(scope="module")
def study_network(run_code_of):
    """The page's network with its plug-ins loaded, and its users' throughputs with no more keys."""
    run_code_of(STUDIES)
    (code,) = blocks(STUDIES, "toml")
    shorter = {"run.drops": 1, "run.slots": 500, "run.warmup_slots": 0, "spectrum.subchannels": 6}
    scenario = Scenario(**tomllib.loads(code)).replace(shorter)
    return scenario, run(scenario).users["throughput_bps"].tolist()


@pytest.mark.parametrize(("values", "metrics"), list(studies()))
def test_a_studys_keys_have_an_effect_and_give_its_metrics(
    values, metrics, study_network, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    Path("stations.csv").write_text("x_m,y_m\n0,0\n500,0\n")
    Path("trace.csv").write_text("user,time_s,x_m,y_m\ncar,0,200,0\ncar,1,220,0\n")
    scenario, plain_bps = study_network
    result = run(scenario.replace(values))
    assert not [warning for warning in result.warnings if "no effect" in warning]
    assert result.users["throughput_bps"].tolist() != plain_bps or "spectrum.duplex" in values
    assert metrics
    assert np.isfinite([result.estimate(metric).mean for metric in metrics]).all()


def test_the_citation_has_the_packages_version():
    version = tomllib.loads(text_of("pyproject.toml"))["project"]["version"]
    assert f"version: {version}" in text_of("CITATION.cff").splitlines()
