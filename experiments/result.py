"""The result of a run or a sweep."""

import html
from os import PathLike
from pathlib import Path
from typing import Any

from ..channels.core.errors import InputError
from ..des.scenario.model import from_stored
from .report.tables import explanations, interval_note, summary_table
from .results.estimates import Estimates
from .results.folder import FolderStore, check_tables
from .results.manifest import read_manifest
from .results.tables import Which
from .scenario_file import with_list_paths


class Result(Estimates):
    """Tidy tables, estimates and a report. `run`, `sweep` and `load` give one.

    Each table starts with `point`, the varied keys and `drop`. One that was not recorded is empty.
    """

    def report(self, folder: str | PathLike[str], baseline: Which | None = None) -> Path:
        """Write report.html, and each figure as PDF, PNG and CSV. Gives the page's path."""
        from .report.result_page import write_report  # Only reports need matplotlib.

        return write_report(self, Path(folder), self.number_of(baseline))

    def __repr__(self) -> str:
        return "\n".join([summary_table(self).to_string(index=False), *self._remarks()])

    def _repr_html_(self) -> str:
        table = summary_table(self).to_html(index=False, escape=True, border=0, justify="right")
        lines = [interval_note(self.summary["drops"]), *self._remarks()]
        text = "".join(f"<p>{html.escape(line)}</p>" for line in lines)
        # The classes keep a notebook from reading text between dollar signs as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{table}{text}</div>'

    def _remarks(self) -> list[str]:
        return explanations(self) + [f"Warning: {line}" for line in self.warnings]


def load(folder: str | PathLike[str]) -> Result:
    """Open a stored result. No code is run from it, and no plug-in is needed."""
    store = FolderStore(Path(folder), read_manifest(Path(folder)))
    manifest = store.manifest
    counts = [point.drops for point in manifest.points]
    if not any(counts):
        raise InputError(f"{folder} holds an unfinished run: the same command goes on with it")
    check_tables(store)

    def located(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: located(item) for key, item in value.items()}
        stored = isinstance(value, str) and value.startswith("lists/")
        return str(store.folder / value) if stored else value

    base, *others = (
        from_stored(with_list_paths(tables, located))
        for tables in (manifest.scenario, *(point.scenario for point in manifest.points))
    )
    vary = {key: [located(value) for value in values] for key, values in manifest.vary.items()}
    return Result(store, counts, base, vary, others)
