"""Tell a waiting caller when kernels are being compiled, and not just loaded from the cache."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event


class _Listener(event.Listener):  # type: ignore[misc]
    def __init__(self, notify: Callable[[], None]) -> None:
        self._notify = notify

    def on_start(self, started: event.Event) -> None:
        self._notify()

    def on_end(self, ended: event.Event) -> None:
        pass


@contextmanager
def when_compiling(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` as each compilation in the block begins."""
    with event.install_listener("numba:compile", _Listener(notify)):
        yield
