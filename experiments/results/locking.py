"""One writer for a folder."""

import errno
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, SoftFileLock, Timeout

from ...channels.core.errors import InputError
from .files import make_folder

_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Be the only writer of a folder.

    The lock ends with its process, however that ends. On a disk with no locks it is a file, which
    a killed job leaves behind. No other machine can tell that job from a slow one, so the user is
    told what to delete.
    """
    try:
        make_folder(folder)
        lock = _acquire(folder)
    except Timeout as held:
        raise InputError(
            f"another run is writing to {folder}. If you are sure that none is, on any machine, "
            f"a killed one has left its lock on a disk that cannot free it: delete {held.lock_file}"
        ) from None
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"{folder} cannot be the output folder: {error.strerror}") from None
    with lock:
        yield


def _acquire(folder: Path) -> AbstractContextManager[Any]:
    try:
        return FileLock(folder / ".lock").acquire(blocking=False)
    except (OSError, NotImplementedError) as error:
        if isinstance(error, OSError) and error.errno not in _NO_LOCKS:
            raise
    return SoftFileLock(folder / ".writing").acquire(blocking=False)
