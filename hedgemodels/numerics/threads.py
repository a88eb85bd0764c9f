"""Sharing work among the cores.

Compiled code releases the interpreter's lock, so threads are enough to keep the cores busy.
"""

import contextlib
import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextvars import ContextVar
from typing import TypeVar

import jax

from hedgemodels.core.progress import show_progress
from hedgemodels.numerics.arrays import in_float64

S = TypeVar("S")
T = TypeVar("T")

# For each call of `in_threads` that this thread works for, whether it has given up waiting.
_abandoned: ContextVar[tuple[threading.Event, ...]] = ContextVar("abandoned", default=())
# The lock that this thread holds, if it takes turns with others and the turn is its own.
_turn: ContextVar["threading.Lock | None"] = ContextVar("turn", default=None)


def in_threads(
    function: Callable[[S], T], items: Sequence[S], *, take_turns: bool = False
) -> list[T]:
    """Map over the cores in float64.

    Args:
        take_turns: Let only one of these threads, and of any that they start, run Python at a
            time, while the others are in compiled code. That suits work made of many small NumPy
            operations, at each of which the threads would otherwise trade the interpreter's lock.
    """
    ended = threading.Event()
    callers = (*_abandoned.get(), ended)
    turn = _turn.get() or (threading.Lock() if take_turns else None)

    @in_float64
    def quietly(item: S) -> T:
        # Both settings are local to a thread, and the caller shows the progress of the whole.
        with show_progress(False):
            return function(item)

    def in_turn(item: S) -> T:
        with turn or contextlib.nullcontext(), _holding(turn):
            return quietly(item)

    if len(items) <= 1 and turn is _turn.get():
        return list(map(quietly, items))
    workers = max(min(len(items), os.cpu_count() or 1), 1)
    pool = ThreadPoolExecutor(workers, initializer=lambda: _abandoned.set(callers))
    with out_of_turn():
        try:
            return list(pool.map(in_turn, items))
        finally:
            ended.set()
            pool.shutdown(cancel_futures=True)


def run_compiled(call: Callable[[], T]) -> T:
    """Make a call of compiled code. A thread that takes turns gives up its own until that ends.

    This is also where a thread's work ends if its caller was interrupted, or has met an error in
    another thread.
    """
    if any(event.is_set() for event in _abandoned.get()):
        raise CancelledError
    if _turn.get() is None:
        return call()
    with out_of_turn():
        result: T = jax.block_until_ready(call())
    return result


@contextlib.contextmanager
def out_of_turn() -> Iterator[None]:
    """Let the threads that take turns with this one run, while it needs little of Python.

    That is so while it waits, and while NumPy works on large arrays.
    """
    if (turn := _turn.get()) is None:
        yield
        return
    turn.release()
    try:
        with _holding(None):
            yield
    finally:
        turn.acquire()


@contextlib.contextmanager
def _holding(turn: "threading.Lock | None") -> Iterator[None]:
    before = _turn.set(turn)
    try:
        yield
    finally:
        _turn.reset(before)
