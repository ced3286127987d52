"""The manual and the examples, as a reader would use them."""

import os
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from twotier.agents import check_strategy, registry
from twotier.agents.checks.properties import strategies_in
from twotier.des.scenario.classes import UserClass
from twotier.des.scenario.sections import SmallCells, Uplink
from twotier.experiments import Plan, Scenario, load, load_plugin
from twotier.experiments.results.store import TABLES

ROOT = Path(__file__).parents[1]
MANUAL = sorted((ROOT / "docs").glob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]
TUTORIAL = ROOT / "docs" / "tutorial.md"


def text_of(name):
    return (ROOT / name).read_text(encoding="utf-8")


def blocks(page, *languages):
    found = re.findall(r"^```(\w+)\n(.*?)^```", text_of(page), re.MULTILINE | re.DOTALL)
    return [code for language, code in found if language in languages]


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
def test_a_pages_code_runs_and_its_links_lead_somewhere(page, tmp_path):
    (tmp_path / "page.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    for strategy in strategies_in(load_plugin(tmp_path / "page.py")):
        check_strategy(strategy)
    for code in blocks(page, "toml"):
        assert Scenario(**tomllib.loads(code)) != Scenario()
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        file = page.parent / target if target else page
        assert file.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(file), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_every_key_strategy_column_and_field_is_in_the_manual():
    stored = load(ROOT / "tests" / "experiments" / "stored" / "format-2")
    tables = {*TABLES} - {"log"}
    columns = {re.sub("^(macro|femto)_", "", c) for name in tables for c in stored.table(name)}
    strategies = {
        name
        for named in registry.registered().values()
        for name, strategy in named.items()
        if strategy.__module__.startswith("twotier")
    }
    sections = [type(part) for _, part in Scenario() if not isinstance(part, dict)]
    sections += [SmallCells, UserClass, Uplink]
    for pages, names in (
        (["scenario"], {key for part in sections for key in part.model_fields}),
        ([page.stem for page in MANUAL], strategies),
        (["results", "moving"], columns - set(stored.vary)),
        (["planner"], set(Plan.__annotations__) - {"method", "qos"}),
    ):
        text = "".join(text_of(f"docs/{page}.md") for page in pages)
        assert {name for name in names if f"`{name}`" not in text} == set()
