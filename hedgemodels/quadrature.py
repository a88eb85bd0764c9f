"""Nodes and weights, as NumPy constants."""

import functools

import numpy as np

from hedgemodels.numerics import Floats


@functools.cache
def normal_rule(nodes: int, cut: float | None = None) -> tuple[Floats, Floats]:
    """For E[f(z)] with z standard normal, or with z conditioned on |z| ≤ `cut`."""
    if cut is None:
        z, weights = np.polynomial.hermite_e.hermegauss(nodes)
    else:
        x, weights = np.polynomial.legendre.leggauss(nodes)
        z = cut * x
        weights = weights * np.exp(-(z**2) / 2)
    return z, weights / weights.sum()


def product_rule(rule: tuple[Floats, Floats], dimensions: int) -> tuple[Floats, Floats]:
    """One rule on each of several independent axes: nodes (n, dimensions) and weights (n,)."""
    nodes, weights = (
        np.stack(np.meshgrid(*[axis] * dimensions, indexing="ij"), -1).reshape(-1, dimensions)
        for axis in rule
    )
    return nodes, weights.prod(axis=1)


@functools.cache
def time_rule(nodes: int = 129) -> tuple[Floats, Floats]:
    """Tanh-sinh rule on (0, 1).

    The nodes crowd both ends, where a fast mean reversion puts layers of width 1/(κT).
    """
    s = np.linspace(-3.0, 3.0, nodes)
    stretched = np.pi / 2 * np.sinh(s)
    weights = np.cosh(s) / np.cosh(stretched) ** 2
    return 1 / (1 + np.exp(-2 * stretched)), weights / weights.sum()
