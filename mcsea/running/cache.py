"""Heavy set-up, done once in each worker process and shared by its threads."""

import threading
import uuid
from collections.abc import Callable
from typing import Any, Generic, TypeVar

T = TypeVar("T")
_KEPT = 4
_lock = threading.Lock()
_slots: dict[str, tuple[Any, list[Any]]] = {}


class Once(Generic[T]):
    """A value that is built where it is first needed. Copies made by pickling share it; it is never pickled."""

    def __init__(self) -> None:
        self.token = uuid.uuid4().hex

    def get(self, build: Callable[[], T]) -> T:
        """Return the value, calling `build` unless it is among the last few used in this process."""
        with _lock:
            lock, box = _slots[self.token] = _slots.pop(self.token, (threading.Lock(), []))
            while len(_slots) > _KEPT:
                del _slots[next(iter(_slots))]
        with lock:
            if not box:
                box.append(build())
        return box[0]
