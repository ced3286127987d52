"""The commands run, sweep and report."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

from . import options as o
from .output import complain, reserving_stdout, say, say_json, say_table

if TYPE_CHECKING:
    from ..result import Result

_OUT = Option(metavar="DIR", help="Store the tables and the report here, and go on from them.")


def run(
    scenario: o.ScenarioFile = None,
    out: Annotated[Path | None, _OUT] = None,
    preset: o.Preset = None,
    settings: o.Settings = None,
    plugins: o.Plugins = None,
    workers: o.Workers = 1,
    cluster: o.Cluster = None,
    precision: o.Precision = None,
    metric: o.MetricName = "ase_bps_hz_m2",
    max_drops: o.MaxDrops = 10_000,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Simulate a scenario."""
    from ..runs import api

    with reserving_stdout(as_json), resumable(out):
        result = api.conduct(
            lambda: o.scenario_from(scenario, settings, plugins, preset), {},
            out=out, overwrite=overwrite, workers=workers, cluster=cluster,
            precision=precision, metric=metric, max_drops=max_drops, progress=True,
        )  # fmt: skip
        page = _write_report(out, 0) if out else None
    if as_json:
        say_json(_point(result, 0) | _remarks(result))
    else:
        _say_summary(result, page)


def sweep(
    out: Annotated[Path, _OUT],
    vary: Annotated[
        list[str], Option(metavar="KEY=A,B,C", help="A key and its values. Repeat it for a grid.")
    ],
    scenario: o.ScenarioFile = None,
    preset: o.Preset = None,
    settings: o.Settings = None,
    plugins: o.Plugins = None,
    baseline: o.Baseline = None,
    workers: o.Workers = 1,
    cluster: o.Cluster = None,
    precision: o.Precision = None,
    metric: o.MetricName = "ase_bps_hz_m2",
    max_drops: o.MaxDrops = 10_000,
    overwrite: o.Overwrite = False,
    as_json: o.Json = False,
) -> None:
    """Simulate a grid of scenarios, and compare them."""
    from ...channels.core.errors import InputError
    from ..runs import api

    grid = {key: o.values_of(text) for key, text in o.pairs("--vary", vary)}
    if len(grid) < len(vary):
        raise InputError("--vary names a key twice: give all its values at once, as KEY=A,B,C")
    with reserving_stdout(as_json), resumable(out):
        base = _baseline(grid, baseline)
        result = api.conduct(
            lambda: o.scenario_from(scenario, settings, plugins, preset), grid,
            out=out, overwrite=overwrite, workers=workers, cluster=cluster,
            precision=precision, metric=metric, max_drops=max_drops, progress=True,
        )  # fmt: skip
        base = base if result.points["drops"][base] else result.number_of()
        page = _write_report(out, base)
    if as_json:
        done = result.points.query("drops > 0")["point"]
        say_json(
            {
                "points": [_point(result, point) for point in done],
                "baseline": base,
                "comparison": result.compare(base).to_dict("records"),
                "failures": result.failures.to_dict("records"),
                **_remarks(result),
            }
        )
    else:
        _say_summary(result, page, base)
    for trace in dict.fromkeys(filter(None, result.failures["traceback"])):
        complain(trace)
    raise Exit(1 if len(result.failures) else 0)


def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="A stored result.")],
    baseline: o.Baseline = None,
    plugins: o.Plugins = None,
    csv: Annotated[bool, Option("--csv", help="Also write the tables into DIR/csv.")] = False,
) -> None:
    """Write a stored result's page and figures."""
    from ..result import load

    o.load_plugins(plugins)
    result = load(folder)
    base = _baseline(result.vary, baseline) if baseline else None
    say(f"Report: {result.report(folder, base)}")
    if csv:
        result.to_csv(folder / "csv")
        say(f"Tables: {folder / 'csv'}")


@contextmanager
def resumable(out: Path | None) -> Iterator[None]:
    """End with status 130 on Ctrl-C, and say what is kept."""
    try:
        yield
    except KeyboardInterrupt:
        kept = f" Finished drops are in {out}: the same command goes on from there." if out else ""
        complain(f"Interrupted.{kept}")
        raise Exit(130) from None


def _baseline(grid: dict[str, list[Any]], texts: list[str] | None) -> int:
    """The number of the point with these values, and the first value of every other key."""
    from ...channels.core.errors import InputError, suggest

    chosen, number = o.assignments("--baseline", texts), 0
    for key, value in chosen.items():
        if key not in grid:
            raise InputError(f"--baseline {key}: the key is not varied. {suggest(key, grid)}")
        if value not in grid[key]:
            raise InputError(f"--baseline {key}={value}: must be one of {grid[key]}")
    for key, values in grid.items():
        number = number * len(values) + (values.index(chosen[key]) if key in chosen else 0)
    return number


def _write_report(out: Path, baseline: int) -> Path:
    """The report of all that the folder holds, which may be more drops than were asked for."""
    from ..result import load

    return load(out).report(out, baseline)


def _point(result: "Result", point: int) -> dict[str, Any]:
    rows = result.summary[result.summary["point"] == point].to_dict("records")
    lead = {
        key: rows[0][key] for key in (*(["point"] if result.vary else []), *result.vary, "drops")
    }
    tiers = result.population[result.population["point"] == point].set_index("tier")
    lead["population"] = tiers.drop(columns=["point", *result.vary]).to_dict("index")
    return lead | {row["metric"]: {"mean": row["mean"], "ci95": row["ci95"]} for row in rows}


def _remarks(result: "Result") -> dict[str, list[str]]:
    from ..report.tables import explanations

    return {"notes": result.notes, "explanations": explanations(result)}


def _say_summary(result: "Result", page: Path | None, baseline: int | None = None) -> None:
    """Warnings are not repeated here: they have gone to standard error."""
    from ..report import tables
    from ..results.manifest import describe

    keys, drops = list(result.vary), result.summary["drops"]
    say(tables.population_note(result.population, drops))
    for note in result.notes[len(result.warnings) :]:
        say(f"Note: {note}")
    say("")
    say_table(tables.summary_table(result), len(keys) or 1)
    if baseline is not None and (comparison := result.compare(baseline))["ratio"].notna().any():
        say(f"\nRatios to {describe({key: result.points.at[baseline, key] for key in keys})}:\n")
        say_table(tables.comparison_table(result, comparison), len(keys))
    say("\n".join(["", tables.interval_note(drops), *tables.explanations(result)]))
    if page:
        say(f"Report: {page}")
