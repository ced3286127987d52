"""A progress bar on standard error, and early word of a long run."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TaskProgressColumn,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)

from ...des.deployment.nodes import Census
from ...des.scenario.model import Scenario

_LONG_S, _JUDGED_AFTER_S = 120, 3
_MANY_LINKS = 2e8
"""Between users and the stations that they hear: what takes several seconds to set up."""


class Bar:
    """Counts drops, and the parts of those under way. With no `progress` it shows nothing."""

    def __init__(self, progress: Progress | None = None, title: str = "", advice: str = "") -> None:
        self._progress, self._advice = progress, advice
        self._task = progress.add_task(title, total=None) if progress else None
        self._total, self._done, self._under_way = 0, 0, 0.0
        self._first: tuple[float, float] | None = None
        """When there was first any progress, and how much. Compiling comes before that."""

    @property
    def shown(self) -> bool:
        return self._progress is not None

    def aim(self, total: int, done: int) -> None:
        self._total, self._done, self._under_way, self._first = total, done, 0.0, None
        self._show()

    def expect(self, counted: Census) -> None:
        """Give the advice at once where a drop is so large that its bar will be slow to move."""
        users = counted.users.sum()
        if self._progress and self._advice and users * counted.heard.sum() > _MANY_LINKS:
            size = f"A drop has {users:,.0f} users, and takes a while to set up."
            self._progress.console.out(f"{size} {self._advice}", highlight=False)

    def advance(self, drops: int, under_way: float = 0.0) -> None:
        """`drops` more are finished, and the unfinished ones add up to `under_way` drops."""
        if self.shown and (drops or under_way != self._under_way):
            self._done, self._under_way = self._done + drops, under_way
            self._show()
            self._foretell(self._done + under_way)

    def _show(self) -> None:
        if self._progress and self._task is not None:
            reached = self._done + self._under_way
            self._progress.update(self._task, total=self._total, completed=reached)

    def _foretell(self, reached: float) -> None:
        now = time.monotonic()
        since, start = self._first = self._first or (now, reached)
        if self._progress and self._advice and now - since >= _JUDGED_AFTER_S and reached > start:
            left_s = (self._total - reached) * (now - since) / (reached - start)
            if left_s > _LONG_S:
                left = (
                    f"{left_s / 60:.0f} minutes" if left_s < 7200 else f"{left_s / 3600:,.0f} hours"
                )
                # The pace of one drop's slots leaves out the time in which others are set up.
                about = (
                    "At least" if self._done <= start and self._total - self._done > 1 else "About"
                )
                self._progress.console.out(f"{about} {left} to go. {self._advice}", highlight=False)
                self._advice = ""


def shortening(scenario: Scenario, spare_cores: bool, to_precision: bool) -> str:
    """The keys that the time of a run is in proportion to."""
    run, layout = scenario.run, scenario.layout
    keys = {"run.drops": run.drops if run.drops > 1 and not to_precision else 0}
    keys |= {"run.slots": run.slots, "run.warmup_slots": run.warmup_slots}
    if layout.users is None and scenario.macro.users is not None:
        keys["macro.users"] = int(scenario.macro.users)
    elif layout.users is None:
        keys["layout.users_per_cell"] = layout.users_per_cell
    ways = ["lower " + " or ".join(f"{key} ({value:,})" for key, value in keys.items() if value)]
    ways += ["ask for less precision"] * to_precision
    ways += ["set layout.stations.crop"] * (layout.stations is not None)
    ways += ["use more workers"] * (spare_cores and run.drops > 1)
    return f"To shorten it, {', or '.join(ways)}."


def in_notebook() -> bool:
    """Whether this process is a Jupyter kernel."""
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


class _NotebookProgress(Progress):
    """Redraws one output of a cell, and so needs no widgets. It goes when the run ends."""

    def start(self) -> None:
        display = sys.modules["IPython.display"].display
        self._output, self._drawn = display(self.make_tasks_table([]), display_id=True), 0.0

    def update(self, *task: Any, **changes: Any) -> None:
        super().update(*task, **changes)
        if time.monotonic() - self._drawn > 0.2:
            self._output.update(self.make_tasks_table(self.tasks))
            self._drawn = time.monotonic()

    def stop(self) -> None:
        self._output.update({"text/plain": ""}, raw=True)


@contextmanager
def open_bar(title: str | None, advice: str = "") -> Iterator[Bar]:
    """A bar with that title, or none. `advice` is given once, if the run will be long."""
    if title is None:
        yield Bar()
        return
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        MofNCompleteColumn(),
        "drops",
        TimeElapsedColumn(),
        TimeRemainingColumn(),
    )
    kind = _NotebookProgress if in_notebook() else Progress
    with kind(*columns, console=Console(stderr=True)) as progress:
        yield Bar(progress, title, advice)
