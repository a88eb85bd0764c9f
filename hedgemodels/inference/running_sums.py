"""Sufficient statistics of any window of steps, from running sums."""

import numpy as np

from hedgemodels.data import Steps
from hedgemodels.inference.likelihood import Statistics
from hedgemodels.models.abilities import Gaussian
from hedgemodels.numerics.arrays import capacity, pad


class RunningStatistics:
    """A window's statistics cost the same however long it is, and owe nothing to later steps."""

    def __init__(self, gaussian: Gaussian, steps: Steps) -> None:
        features = np.stack(gaussian.features(steps), axis=-1)
        # Measuring from the first step keeps the sums small without looking ahead, as a mean would.
        self._origin = features[0]
        terms = np.column_stack([np.ones(len(features)), features - self._origin])
        self._lengths, group = np.unique(steps.dt, return_inverse=True)
        products = np.zeros((len(terms) + 1, len(self._lengths), terms.shape[1], terms.shape[1]))
        products[1 + np.arange(len(terms)), group] = terms[:, :, None] * terms[:, None, :]
        self._sums = products.cumsum(axis=0)
        self._log_jacobian = np.append(0.0, np.cumsum(gaussian.log_jacobian(steps)))

    def window(self, first: int, stop: int) -> Statistics:
        """The sufficient statistics of steps[first:stop]."""
        size = capacity(len(self._lengths), least=1)
        sums = np.zeros((size, *self._sums.shape[2:]))
        sums[: len(self._lengths)] = self._sums[stop] - self._sums[first]
        count, total = sums[:, 0, 0], sums[:, 0, 1:]
        mean = total / np.maximum(count, 1)[:, None]
        scatter = sums[:, 1:, 1:] - total[:, :, None] * mean[:, None, :]
        scale = np.sqrt(np.abs(np.diagonal(scatter, axis1=1, axis2=2)))[:, :, None]
        scale = np.where(scale > 0, scale, 1.0)
        values, vectors = np.linalg.eigh(scatter / scale / scale.mT)
        root = (scale * vectors * np.sqrt(values.clip(0))[:, None, :]).mT * (count > 1)[
            :, None, None
        ]
        offsets = np.concatenate([np.zeros_like(root[:, :1]), root], axis=1)
        return Statistics(
            dt=pad(self._lengths, size),
            steps=count,
            points=(self._origin + mean)[:, None, :] + offsets,
            log_jacobian=float(self._log_jacobian[stop] - self._log_jacobian[first]),
        )
