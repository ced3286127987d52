"""Compiled kernels on disk, safe against damage and against other processes."""

import pickle
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any
from uuid import uuid4

import numba
from numba.core.caching import FunctionCache
from numba.core.serialize import dumps

_CHECKSUM = sha256().digest_size


class KernelCache(FunctionCache):
    """numba's cache, in numba's folders, with files of our own."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stem = Path(self.cache_path, self._impl.filename_base)
        self._cache_file = _Files(stem, self._impl.locator.get_source_stamp())

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # A full disk costs only the next compilation.
            super().save_overload(sig, data)


class _Files:
    """One file for each signature and processor, named after them and led by its checksum.

    numba numbers its files in an index that it does not lock, so two processes can take one
    number, and each then runs the other's machine code. Here there is no index.
    """

    def __init__(self, stem: Path, source_stamp: Any) -> None:
        self._stem, self._stamp = stem, source_stamp

    def load(self, key: Any) -> Any:
        """None for a file that is missing, damaged or out of date."""
        with suppress(Exception):  # Unpickling can raise anything, as when a class has moved.
            stored = self._path(key).read_bytes()
            if sha256(stored[_CHECKSUM:]).digest() == stored[:_CHECKSUM]:
                label, data = pickle.loads(stored[_CHECKSUM:])
                return data if label == (self._stamp, key) else None
        return None

    def save(self, key: Any, data: Any) -> None:
        content, draft = dumps(((self._stamp, key), data)), self._stem.with_name(uuid4().hex)
        try:
            draft.write_bytes(sha256(content).digest() + content)
            draft.replace(self._path(key))
        finally:
            draft.unlink(missing_ok=True)

    def flush(self) -> None:
        for file in self._stem.parent.glob(f"{self._stem.name}.*.nbc"):
            file.unlink(missing_ok=True)

    def _path(self, key: Any) -> Path:
        name = sha256(f"{numba.__version__}{key}".encode()).hexdigest()[:16]
        return self._stem.with_name(f"{self._stem.name}.{name}.nbc")
