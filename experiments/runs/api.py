"""`run` and `sweep`."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext
from os import PathLike
from pathlib import Path
from typing import Any, NoReturn, TypedDict, Unpack

from ...agents import StrategyError
from ...channels.core.errors import InputError, ScenarioWarning, suggest
from ...des.deployment.layouts import census
from ...des.scenario.model import Scenario
from ..result import Result
from ..results.folder import open_folder
from ..results.manifest import Failure, describe
from ..results.store import MemoryStore, Store
from ..scenario_file import as_scenario
from .capture import capture_warnings, distinct
from .dispatch import Dispatcher
from .experiment import Experiment, prepare
from .pools import open_pool
from .precision import FEWEST_DROPS, Precision
from .progress import in_notebook, open_bar, shortening
from .record import manifest_of, stored_files
from .tasks import Failed
from .warnings import merged, shown_by


class Options(TypedDict, total=False):
    """The keywords of `run` and `sweep`."""

    out: str | PathLike[str] | None
    overwrite: bool
    workers: int
    cluster: Any
    precision: float | None
    metric: str
    max_drops: int
    progress: bool | str


def run(
    scenario: Scenario | str | PathLike[str] | None = None, **options: Unpack[Options]
) -> Result:
    """Simulate a scenario, the one in a file, or the paper's network.

    out: a folder that stores drops as they finish. The same call goes on from what it holds.
    overwrite: replace a different experiment in `out`, and not refuse.
    workers: how many local processes to use. The results do not depend on it.
    cluster: the address of a Dask scheduler, or a `distributed.Client`.
    precision: add drops until the 95% half-width of `metric` is within this share of its mean.
    metric: by default "ase_bps_hz_m2".
    max_drops: where to give up on the precision; by default 10,000.
    progress: show a bar on standard error, with early word of a long run; text is its title.
        By default it shows only in a notebook.
    """
    return conduct(lambda: as_scenario(scenario), {}, **options)


def sweep(
    scenario: Scenario | str | PathLike[str] | None,
    vary: Mapping[str, Iterable[Any]],
    **options: Unpack[Options],
) -> Result:
    """Simulate every combination of values, as in `{"macro.scheduler.window": [50, 500]}`.

    The points share their random numbers. One that fails is left out, with a warning, and listed
    in `Result.failures`. The keywords are those of `run`.
    """
    if not isinstance(vary, Mapping) or not vary:
        raise InputError(f"vary = {vary!r}: must give a list of values for at least one key")
    return conduct(lambda: as_scenario(scenario), vary, **options)


def conduct(
    read: Callable[[], Scenario], vary: Mapping[str, Iterable[Any]], /, **options: Unpack[Options]
) -> Result:
    """A run or a sweep. The warnings of reading its scenario are kept with the others."""
    for name in options.keys() - Options.__annotations__.keys():
        raise TypeError(f"unknown keyword {name!r}. {suggest(name, Options.__annotations__)}")
    out, precision = options.get("out"), _precision(options)
    progress = options.get("progress", in_notebook())
    with capture_warnings() as raised:
        experiment = prepare(read(), vary, on_disk=out is not None)
        manifest = manifest_of(experiment, stored=out is not None)
    manifest.warnings = list(dict.fromkeys(manifest.warnings + merged([({}, distinct(raised))])))
    if precision:
        precision.check_metric([point.scenario for point in experiment.points])
    for message in manifest.warnings:
        warnings.warn(message, ScenarioWarning, stacklevel=3)
    if out is None:
        storage = nullcontext(MemoryStore(manifest))
    else:
        files = stored_files(experiment)
        storage = open_folder(Path(out), manifest, files, options.get("overwrite", False))
    title = progress if isinstance(progress, str) else "" if progress else None
    with open_pool(options.get("workers", 1), options.get("cluster")) as pool:
        first = experiment.points[0].scenario
        advice = shortening(first, pool.threads(first.run.drops) > 1, precision is not None)
        # With one capture for the whole run, Python remembers the other warnings it has shown.
        with storage as store, open_bar(title, advice) as bar, capture_warnings():
            bar.expect(census(first, experiment.points[0].sites))
            result = _fill(
                store, experiment, Dispatcher(experiment.points, pool, store, bar), precision
            )
    failed = [
        f"the point {describe(experiment.points[failure.point].labels)} failed: {failure.message}"
        for failure in store.manifest.failures
    ]
    for message in store.manifest.warnings_after + failed:
        warnings.warn(message, ScenarioWarning, stacklevel=3)
    return result


def _fill(
    store: Store, experiment: Experiment, dispatcher: Dispatcher, precision: Precision | None
) -> Result:
    """Simulate the drops that the store lacks, until they are enough."""
    scenarios, failed = [point.scenario for point in experiment.points], dispatcher.failures
    drops = min(FEWEST_DROPS, precision.max_drops) if precision else 0
    told = store.manifest.warnings

    def result_of(counts: list[int]) -> Result:
        return Result(store, counts, experiment.scenario, experiment.vary, scenarios)

    while True:
        wanted = [max(drops, scenario.run.drops) for scenario in scenarios]
        dispatcher.complete(wanted)
        if len(failed) == len(scenarios):
            _raise(failed[0])
        failures = [
            Failure(point=n, drop=f.drop, message=f.message, traceback=f.trace)
            for n, f in sorted(failed.items())
        ]
        counts = [0 if number in failed else count for number, count in enumerate(wanted)]
        store.commit(counts, failures)
        result, drops = result_of(counts), 0
        afterwards = shown_by(result, told)
        if precision and (reached := precision.reached(result)) > precision.share:
            if min(wanted) < precision.max_drops:
                drops = precision.next_drops(min(wanted), reached)
            else:
                afterwards.append(
                    f"{precision.metric} is within only {reached:.2%} after {min(wanted):,} "
                    "drops: raise max_drops"
                )
        # A folder may hold more drops than were asked for, and its warnings are of them all.
        held = [max(n, point.drops) for n, point in zip(counts, store.manifest.points, strict=True)]
        store.keep_warnings(afterwards if held == counts else shown_by(result_of(held), told))
        if not drops:
            store.manifest.warnings_after = afterwards
            return result


def _precision(options: Options) -> Precision | None:
    share = options.get("precision")
    if share is None:
        return None
    return Precision(
        options.get("metric", "ase_bps_hz_m2"), share, options.get("max_drops", 10_000)
    )


class _WorkerTraceback(Exception):
    """Carries the text of a traceback from another process."""


def _raise(failed: Failed) -> NoReturn:
    if failed.bad_input:
        raise InputError(failed.message)
    cause = failed.error.__cause__ if isinstance(failed.error, StrategyError) else failed.error
    error = StrategyError(f"drop {failed.drop}: {failed.message}")
    error.user_traceback = failed.trace
    raise error from (cause or (_WorkerTraceback(f"\n{failed.trace}") if failed.trace else None))
