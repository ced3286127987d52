"""A progress bar on standard error."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TaskID,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)


@dataclass
class Bar:
    """Counts drops. With no `progress` it shows nothing."""

    progress: Progress | None = None
    task: TaskID = TaskID(0)  # noqa: RUF009

    def aim(self, total: int, done: int) -> None:
        if self.progress:
            self.progress.update(self.task, total=total, completed=done)

    def advance(self, drops: int) -> None:
        if self.progress:
            self.progress.advance(self.task, drops)


@contextmanager
def open_bar(title: str | None) -> Iterator[Bar]:
    """A bar with that title, or none."""
    if title is None:
        yield Bar()
        return
    columns = (
        BarColumn(),
        MofNCompleteColumn(),
        "drops",
        TimeElapsedColumn(),
        TimeRemainingColumn(),
    )
    with Progress(TextColumn(title), *columns, console=Console(stderr=True)) as progress:
        yield Bar(progress, progress.add_task(title, total=None))
