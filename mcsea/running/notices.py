"""Collect the warnings of one thread, which `warnings.catch_warnings` alone cannot do."""

import contextlib
import threading
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

from analytic.errors import ApproximationWarning
from mcsea.errors import McseaWarning

Notices = dict[str, str]
"""The text of each warning, with the name of its category."""

_CATEGORIES: dict[str, type[Warning]] = {kind.__name__: kind for kind in (McseaWarning, ApproximationWarning)}
_lock = threading.Lock()
_thread = threading.local()
_hook = contextlib.ExitStack()
_listeners = 0


def _install() -> None:
    _hook.enter_context(warnings.catch_warnings())
    usual = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        notices = getattr(_thread, "notices", None)
        kind = next((name for name, known in _CATEGORIES.items() if issubclass(category, known)), None)
        if notices is None or kind is None:
            usual(message, category, *where, **more)
        else:
            notices[str(message)] = kind

    warnings.showwarning = show
    for category in _CATEGORIES.values():
        warnings.simplefilter("always", category)


@contextlib.contextmanager
def collect() -> Iterator[Notices]:
    """Gather this thread's `McseaWarning` and `ApproximationWarning` messages instead of showing them."""
    global _listeners
    outer, _thread.notices = getattr(_thread, "notices", None), {}
    with _lock:
        if not _listeners:
            _install()
        _listeners += 1
    try:
        yield _thread.notices
    finally:
        _thread.notices = outer
        with _lock:
            _listeners -= 1
            if not _listeners:
                _hook.close()


def reissue(messages: Iterable[str], notices: Notices) -> None:
    """Warn the caller of the public function that calls this, in each message's own category where it is known."""
    for message in messages:
        warnings.warn(message, _CATEGORIES[notices.get(message, "McseaWarning")], stacklevel=3)
