"""Workbooks and Parquet, and the way to the process that reads binary formats."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from ....channels.core.errors import InputError
from ....des.scenario.listfile import Columns, ListFile
from ... import text
from ..sheet import Notes, Sheet, choose
from .delimited import below_header, no_header
from .header import SEARCHED_ROWS, find_header
from .records import MAX_CELLS, as_text, from_table
from .sources import ListBytes, too_large

_MEMORY_BYTES = 2 * 10**9
_PATIENCE_S = 120


def read_workbook(source: ListBytes, file: ListFile, notes: Notes) -> Sheet:
    with private_copy({"list": source.data}) as path:
        tables = read_apart(source.name, "a workbook", path, "workbook", wanted=file.sheet)
    named, names = file.columns or Columns(), [table["name"] for table in tables]
    heads = [as_text(table["data"][:SEARCHED_ROWS], file) for table in tables]
    headers = [find_header({None: rows}, named) for rows in heads]
    lists = [name for name, header in zip(names, headers, strict=True) if header]
    filled = [name for name, rows in zip(names, heads, strict=True) if rows]
    index = choose(source.name, "sheet", file.sheet, names, lists or filled, notes)
    name = f'{source.name}, sheet "{names[index]}"'
    if (header := headers[index]) is None:
        raise InputError(no_header(name, [",".join(row) for row in heads[index]], named))
    rows = as_text(tables[index]["data"], file)
    # A cell that is merged down the rows, as a site's is over its sectors, belongs to them all.
    for (top, column), (bottom, _) in tables[index]["merged"]:
        if header.start <= top < len(rows) and column < len(rows[top]):
            for row in rows[top + 1 : bottom + 1]:
                if any(row):
                    row[column] = rows[top][column]
    return below_header(name, header, enumerate(rows, 1), file, notes)


def read_parquet(source: ListBytes, file: ListFile, notes: Notes) -> Sheet:
    with private_copy({"list": source.data}) as path:
        (table,) = read_apart(source.name, "Parquet", path, "parquet")
    notes.add("The format is Parquet.")
    return from_table(source.name, table, file, notes)


@contextmanager
def private_copy(files: Mapping[str, bytes]) -> Iterator[Path]:
    """The path of the first of `files`, in a folder that holds only them."""
    with TemporaryDirectory(prefix="twotier-") as folder:
        for name, data in files.items():
            Path(folder, name).write_bytes(data)
        yield Path(folder, next(iter(files)))


def read_apart(
    name: str,
    kind: str,
    path: Path,
    reader: str,
    environment: Mapping[str, str] | None = None,
    **request: Any,
) -> list[dict[str, Any]]:
    """The tables that a reader in `libraries.py` finds in a private copy of the list `name`."""
    limits = {"cells": MAX_CELLS, "bytes": text.MAX_BYTES, "memory": _MEMORY_BYTES}
    settings = {"OPENBLAS_NUM_THREADS": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"}
    settings["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path[1:]))
    try:
        done = subprocess.run(
            [sys.executable, "-P", Path(__file__).with_name("libraries.py")],
            input=json.dumps({"reader": reader, "path": str(path), **limits, **request}).encode(),
            capture_output=True,
            env={**os.environ, **settings, **(environment or {})},
            timeout=_PATIENCE_S,
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"{name} was not read as {kind} within {_PATIENCE_S} s.") from None
    answer = {} if done.returncode else json.loads(done.stdout)
    beyond = "Cell limit" in answer.get("error", "") or b"memory allocation" in done.stderr
    if beyond or "too_large" in answer:
        raise InputError(f"{too_large(name)} or {MAX_CELLS:,} cells. Keep only what you need.")
    if "tables" not in answer:
        cause = " ".join(answer.get("error", "it is damaged").split())[:200]
        raise InputError(f"{name} cannot be read as {kind}: {cause.rstrip('.')}.")
    return answer["tables"]
