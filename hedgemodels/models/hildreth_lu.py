"""Starting points for a regression whose errors are an AR(1) process.

Such a likelihood can have two peaks. At one the errors revert quickly and the slope is set by the
levels of the prices. At the other they barely revert, and the slope is set by the changes.

For a given persistence the slopes follow by least squares, so a scan over the persistence alone
finds every peak, as Hildreth and Lu (1960) proposed.
"""

from typing import NamedTuple

import numpy as np

from hedgemodels.numerics.arrays import Floats

# Speeds of reversion per step: from a half-life of 70,000 steps to a basis that is renewed in each.
_SPEEDS = np.geomspace(1e-5, 5, 80)


class Peak(NamedTuple):
    """A local maximum of the likelihood."""

    coefficients: Floats
    kappa: float
    """The errors' speed of reversion, per year."""
    sd: float
    """The errors' stationary standard deviation."""


def peaks(start: Floats, end: Floats, dt: Floats) -> list[Peak]:
    """The local maxima of the likelihood, highest first.

    Args:
        start, end: The explained variable and then the regressors, at either end of each step.
        dt: The steps' lengths in years. They are all taken as their mean, which is near enough.
    """
    width = start.shape[1]
    # With the triangular root of all the steps, each speed costs the same in any length of sample.
    root = np.asarray(np.linalg.qr(np.hstack([start, end]), mode="r"))
    persistence = np.exp(-_SPEEDS)
    differenced = root[:, width:] - persistence[:, None, None] * root[:, :width]
    explained, regressors = differenced[..., 0], differenced[..., 1:]
    # With the explained variable last, a triangular root ends in the length of its residuals.
    residuals = np.asarray(np.linalg.qr(np.roll(differenced, -1, axis=2), mode="r"))[:, -1, -1]
    variance = residuals**2 / len(dt)
    padded = np.concatenate([[np.inf], variance, [np.inf]])
    lowest = np.flatnonzero((variance < padded[:-2]) & (variance <= padded[2:]))
    return [
        Peak(
            np.linalg.lstsq(regressors[index], explained[index])[0],
            float(_SPEEDS[index] / dt.mean()),
            float(np.sqrt(variance[index] / (1 - persistence[index] ** 2))),
        )
        for index in lowest[np.argsort(variance[lowest])]
    ]
