"""Where tasks run. A pool takes a point and some drops, and gives a future."""

import os
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import ExitStack, contextmanager
from functools import cached_property, partial
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from loky import cpu_count, get_reusable_executor

from ...channels.core.errors import InputError
from .experiment import Point
from .progress import Bar
from .tasks import SOFTWARE, Failed, Finished, execute, execute_packed, pack
from .workers import ProgressNote, prepare_worker

_IDLE_WORKER_S, _CONNECT_S = 20, 15
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

Outcome = Future[Finished | Failed]


class Pool:
    """Runs tasks in this process."""

    crashes: tuple[type[BaseException], ...] = ()
    """What a future raises when a worker has died under it."""

    def room(self) -> int:
        """How many tasks to have under way."""
        return 1

    def threads(self, drops: int) -> int:
        """How many threads each of so many drops may use: the cores that would be idle."""
        text = os.environ.get("TWOTIER_THREADS", "").strip()
        if not text:
            return max(1, self._cores_for_each(max(drops, 1)))
        if not (text.isdecimal() and len(text) < 5 and 1 <= int(text) <= 1024):
            raise InputError(f"TWOTIER_THREADS = {text!r}: must be a whole number ≥ 1 and ≤ 1,024")
        return int(text)

    def submit(self, point: Point, drops: range, threads: int, bar: Bar) -> Outcome:
        future: Outcome = Future()
        on_progress = partial(bar.advance, 0) if bar.shown else None
        future.set_result(execute(point.scenario, point.sites, drops, threads, on_progress))
        return future

    def under_way(self) -> float:
        """How much of the unfinished tasks is done, in drops, where that is known."""
        return 0.0

    def _cores_for_each(self, drops: int) -> int:
        return cpu_count()


class _Remote(Pool):
    _point: Point | None = None

    def submit(self, point: Point, drops: range, threads: int, bar: Bar) -> Outcome:
        return self._send(point, drops, threads, None)

    def _send(self, point: Point, *arguments: Any) -> Outcome:
        if point is not self._point:
            self._point, self._packed = point, pack(point.scenario, point.sites)
        return self._executor().submit(execute_packed, SOFTWARE, self._packed, *arguments)

    def _executor(self) -> Any:
        raise NotImplementedError


class _Local(_Remote):
    """loky's workers do not import the caller's script, so it needs no `__main__` guard."""

    crashes = (BrokenExecutor,)

    def __init__(self, workers: int, stack: ExitStack) -> None:
        self._workers, self._stack = workers, stack
        self._notes: dict[Outcome, ProgressNote] = {}
        self._numbers = count()

    def room(self) -> int:
        return 2 * self._workers

    def submit(self, point: Point, drops: range, threads: int, bar: Bar) -> Outcome:
        if not bar.shown:
            return super().submit(point, drops, threads, bar)
        note = ProgressNote(self._folder / str(next(self._numbers)))
        self._notes[future := self._send(point, drops, threads, note.write)] = note
        return future

    def under_way(self) -> float:
        self._notes = {future: note for future, note in self._notes.items() if not future.done()}
        return sum(note.read() for note in self._notes.values())

    def abandon(self) -> None:
        self._executor().shutdown(kill_workers=True)

    @cached_property
    def _folder(self) -> Path:
        folder = TemporaryDirectory(prefix="twotier-", ignore_cleanup_errors=True)
        return Path(self._stack.enter_context(folder))

    def _cores_for_each(self, drops: int) -> int:
        return cpu_count() // min(self._workers, drops)

    def _executor(self) -> Any:
        return get_reusable_executor(
            self._workers, timeout=_IDLE_WORKER_S, env=_ONE_THREAD,
            initializer=prepare_worker, initargs=(os.getpid(),),
        )  # fmt: skip


class _Cluster(_Remote):
    def __init__(self, client: Any) -> None:
        from distributed import KilledWorker

        self.crashes = (KilledWorker,)
        self._client, self._pool = client, client.get_executor(pure=False)

    def room(self) -> int:
        return 2 * max(1, sum(self._client.nthreads().values()))

    def abandon(self) -> None:
        self._pool.shutdown(wait=False)

    def _cores_for_each(self, drops: int) -> int:
        return 1  # Dask has shared out its machines' cores already.

    def _executor(self) -> Any:
        return self._pool


@contextmanager
def open_pool(workers: int, cluster: Any) -> Iterator[Pool]:
    """The pool that was asked for. Its tasks are given up if the caller is interrupted."""
    if isinstance(workers, bool) or not isinstance(workers, int) or not 1 <= workers <= 1024:
        raise InputError(f"workers = {workers!r}: must be a whole number ≥ 1 and ≤ 1,024")
    if cluster is not None and workers != 1:
        raise InputError("give either workers or a cluster, not both")
    if cluster is None and workers == 1:
        yield Pool()
        return
    with ExitStack() as stack:
        if isinstance(cluster, str):
            cluster = stack.enter_context(_connect(cluster))
        pool = _Local(workers, stack) if cluster is None else _Cluster(cluster)
        try:
            yield pool
        except BaseException:
            pool.abandon()
            raise


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a cluster needs Dask: install twotier with its extra [cluster]") from None
    try:
        return Client(address, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cluster = {address!r}: no Dask scheduler answers ({error})") from None
