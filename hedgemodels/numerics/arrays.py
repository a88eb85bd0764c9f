"""The JAX conventions that every layer shares: precision, specs as pytrees, and fixed shapes."""

import functools
import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextvars import ContextVar
from typing import Any, ParamSpec, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from hedgemodels.core.errors import HedgeModelsError
from hedgemodels.core.progress import show_progress
from hedgemodels.core.spec import Spec

Floats = NDArray[np.float64]
Scalar = jax.Array | float

P = ParamSpec("P")
S = TypeVar("S")
T = TypeVar("T")

# For each call of `in_threads` that this thread works for, whether it has given up waiting.
_abandoned: ContextVar[tuple[threading.Event, ...]] = ContextVar("abandoned", default=())


def in_float64(function: Callable[P, T]) -> Callable[P, T]:
    """Run in double precision, and leave the caller's JAX settings as they were."""

    @functools.wraps(function)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> T:
        with jax.enable_x64(True):
            return function(*args, **kwargs)

    return wrapped


def in_threads(function: Callable[[S], T], items: Sequence[S]) -> list[T]:
    """Map over the cores in float64. Compiled code releases the interpreter's lock."""
    ended = threading.Event()
    callers = (*_abandoned.get(), ended)

    @in_float64
    def quietly(item: S) -> T:
        # Both settings are local to a thread, and the caller shows the progress of the whole.
        with show_progress(False):
            return function(item)

    if len(items) <= 1:
        return list(map(quietly, items))
    workers = min(len(items), os.cpu_count() or 1)
    with ThreadPoolExecutor(workers, initializer=lambda: _abandoned.set(callers)) as pool:
        try:
            return list(pool.map(quietly, items))
        finally:
            ended.set()
            pool.shutdown(cancel_futures=True)


def stop_if_abandoned() -> None:
    """End a thread's work if its caller was interrupted, or has met an error in another thread."""
    if any(event.is_set() for event in _abandoned.get()):
        raise CancelledError


def require_float64() -> None:
    """For functions that run under the caller's `jit`, where precision cannot be switched."""
    if jax.dtypes.canonicalize_dtype(np.float64) != np.float64:
        raise HedgeModelsError(
            "This function needs float64, which is off. Call it inside "
            "`with jax.enable_x64(True):`, or run `jax.config.update('jax_enable_x64', True)`."
        )


class Traceable(Spec):
    """A spec that is also a JAX pytree.

    Its floats are the leaves, so it enters a compiled function as an argument and a change of
    risk aversion, strike or prior scale compiles nothing.
    """

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        super().__pydantic_init_subclass__(**kwargs)
        jax.tree_util.register_pytree_node(cls, cls._flatten, cls._unflatten)

    def _flatten(self) -> tuple[list[Any], Any]:
        fields = {name: self.__dict__[name] for name in type(self).model_fields}
        static = {
            name: value
            for name, value in fields.items()
            if value is None or isinstance(value, str | bool) or callable(value)
        }
        traced = tuple(name for name in fields if name not in static)
        return [fields[name] for name in traced], (traced, tuple(static.items()))

    @classmethod
    def _unflatten(cls, structure: Any, leaves: Any) -> "Traceable":
        traced, static = structure
        return cls.model_construct(**dict(static), **dict(zip(traced, leaves, strict=True)))


def namespace(x: Any) -> Any:
    """`jax.numpy` for a JAX array, and NumPy for anything else."""
    return jnp if isinstance(x, jax.Array) else np


def log(x: Any) -> Any:
    """NumPy's logarithm for a NumPy array and JAX's for a JAX array."""
    return namespace(x).log(x)


def exprel(x: Scalar) -> jax.Array:
    """(exp(x) − 1) / x, with the right value and derivatives at 0."""
    small = jnp.abs(x) < 1e-3
    safe = jnp.where(small, 1.0, x)
    series = 1 + x / 2 * (1 + x / 3 * (1 + x / 4 * (1 + x / 5)))
    return jnp.where(small, series, jnp.expm1(safe) / safe)


def capacity(length: int, least: int) -> int:
    """The power of two that an array is padded to, so that few shapes are ever compiled."""
    return max(least, 1 << (length - 1).bit_length())


def pad(tree: T, length: int) -> T:
    """Lengthen each array to `length` rows by repeating its last."""
    rows = np.minimum(np.arange(length), len(jax.tree.leaves(tree)[0]) - 1)
    return take(tree, rows)


def take(tree: T, rows: Any) -> T:
    """The same rows of each array."""
    taken: T = jax.tree.map(lambda array: np.asarray(array)[rows], tree)
    return taken


def thin(tree: T, count: int) -> T:
    """At most `count` rows of each array, evenly spaced."""
    total = len(jax.tree.leaves(tree)[0])
    return tree if total <= count else take(tree, np.arange(count) * total // count)


def concatenate(trees: list[T]) -> T:
    """Join the arrays of like trees end to end."""
    joined: T = jax.tree.map(lambda *arrays: np.concatenate(arrays), *trees)
    return joined
