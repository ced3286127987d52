"""Objects that plug-ins are handed, and that say so when they are used wrongly."""

import inspect
import warnings
from typing import Any, ClassVar

from ..channels.core.errors import ScenarioWarning, suggest


class Guarded:
    """Its public attributes are properties. Setting one that is read-only raises, and setting a
    name that it lacks warns."""

    _called: ClassVar[str]

    def __setattr__(self, name: str, value: Any) -> None:
        known = getattr(type(self), name, None)
        if name[0] != "_" and getattr(known, "fset", None) is None and name not in vars(self):
            members = inspect.getmembers(type(self))
            settable = [key for key, member in members if getattr(member, "fset", None)]
            if known is not None:
                raise AttributeError(
                    f"{self._called}.{name} is read-only. What can be set: "
                    f"{', '.join(settable) or 'nothing'}"
                )
            message = f"setting {self._called}.{name} has no effect. {suggest(name, settable)}"
            warnings.warn(message, ScenarioWarning, stacklevel=2)
        object.__setattr__(self, name, value)
