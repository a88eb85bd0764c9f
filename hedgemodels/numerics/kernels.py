"""A loop's gradient as one piece of machine code.

JAX 0.10, the last for Python 3.11, runs each of a loop's many small operations as a task of its
own. Joined into one kernel, the gradient of a filter takes a quarter of the time. Later versions
are as quick without help, so this file can go with Python 3.11.
"""

import operator
from collections.abc import Callable
from typing import Any

import jax
from jax.flatten_util import ravel_pytree

Function = Callable[[Any, Any], jax.Array]


def with_joined_gradient(function: Function) -> Function:
    """The same scalar `function(variables, constants)`, for first derivatives in the variables.

    It must be plain arithmetic in loops, and not under `vmap`. A kernel cannot call a library, as
    for linear algebra, and XLA may abort the process if it is asked to.
    """
    if jax.__version_info__ >= (0, 11):
        return function
    from jax.experimental.scheduling_groups import xla_metadata_call

    def derivative(arguments: Any, tangents: Any) -> tuple[Any, Any]:
        # XLA also aborts on a kernel that ignores one of its arguments, so they go in as one.
        packed, unpack = ravel_pytree(arguments)
        kernel = xla_metadata_call(
            lambda packed: jax.value_and_grad(function)(*unpack(packed)),
            xla_cpu_small_call="true",
            inlineable="false",
        )
        value, gradient = kernel(packed)
        return value, sum(jax.tree.leaves(jax.tree.map(operator.mul, gradient, tangents[0])))

    joined = jax.custom_jvp(function)
    joined.defjvp(derivative)
    return joined
