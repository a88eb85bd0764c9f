"""Random keys for JAX that use SplitMix64, the generator of Steele, Lea and Flood (2014).

NUTS splits or draws from a key in a dozen places, and each place compiles to its own copy of the
generator. JAX's generators are ciphers of ten or twenty rounds, which outweigh a small model's
likelihood. This one is two multiplications, and passes the same statistical tests, BigCrush.
`docs/benchmarks.md` gives the gain.
"""

import functools
import math
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

# The published constants: 2⁶⁴ over the golden ratio, and each round's shift and multiplier.
_INCREMENT = 0x9E3779B97F4A7C15
_ROUNDS = (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)


def random_key(seed: ArrayLike) -> jax.Array:
    """A key for `jax.random`, like `jax.random.key(seed)`. JAX's 64-bit mode must be on."""
    return jax.random.key(seed, impl=_generator())


@functools.cache
def _generator() -> Any:
    from jax.extend.random import define_prng_impl

    return define_prng_impl(
        key_shape=(2,),
        seed=_as_key,
        split=lambda key, shape: _as_key(_first_outputs(key, shape)),
        random_bits=lambda key, width, shape: _first_outputs(key, shape).astype(f"uint{width}"),
        fold_in=lambda key, index: _as_key(_outputs(key, index)),
        name="splitmix64",
        tag="splitmix64",
    )


def _outputs(key: jax.Array, index: ArrayLike) -> jax.Array:
    """The numbers at these places, counted from 0, in the sequence that the key seeds."""
    seed = jax.lax.bitcast_convert_type(key, jnp.uint64)
    bits: jax.Array = seed + (jnp.uint64(index) + 1) * np.uint64(_INCREMENT)
    for shift, multiplier in _ROUNDS:
        bits = (bits ^ (bits >> shift)) * np.uint64(multiplier)
    return bits


def _first_outputs(key: jax.Array, shape: tuple[int, ...]) -> jax.Array:
    return _outputs(key, np.arange(math.prod(shape)).reshape(shape))


def _as_key(seed: jax.Array) -> jax.Array:
    """JAX stores a key in 32-bit words."""
    return jax.lax.bitcast_convert_type(seed.astype(jnp.uint64), jnp.uint32)
