"""Inference on series of scores and losses, which may be autocorrelated."""

import math

import numpy as np

from hedgemodels.numerics import Floats

_RESAMPLES = 1000


def standard_error(series: Floats, overlap: int = 1) -> float:
    """Of the mean, by Newey and West with their bandwidth, or twice any overlap if that is more."""
    from arch.covariance.kernel import Bartlett

    if np.ptp(series) == 0:
        return 0.0
    bandwidth = min(max(Bartlett(series).bandwidth, 2 * (overlap - 1)), len(series) - 1)
    return math.sqrt(np.asarray(Bartlett(series, bandwidth).cov.long_run).item() / len(series))


def block_length(losses: Floats, overlap: int) -> int:
    """The mean block of a stationary bootstrap: Politis and White's, or twice any overlap."""
    from arch.bootstrap import optimal_block_length

    with np.errstate(divide="ignore", invalid="ignore"):
        wanted = np.nan_to_num(optimal_block_length(losses)["stationary"].to_numpy()).max()
    return int(min(max(math.ceil(wanted), 2 * overlap), max(len(losses) // 3, 1)))


def resampled_rows(count: int, block: int, seed: int) -> list[np.ndarray]:
    """Row numbers of each stationary-bootstrap resample."""
    from arch.bootstrap import StationaryBootstrap

    bootstrap = StationaryBootstrap(block, np.arange(count), seed=seed)
    return [np.asarray(rows) for (rows,), _ in bootstrap.bootstrap(_RESAMPLES)]


def confidence_set_p_values(losses: Floats, block: int, seed: int) -> Floats:
    """Of Hansen, Lunde and Nason (2011), for each column. Equal columns count as one strategy."""
    from arch.bootstrap import MCS

    apart = np.abs(losses[:, :, None] - losses[:, None, :]).max(axis=0)
    distinct, which = np.unique((apart <= 1e-8 * losses.mean()).argmax(axis=1), return_inverse=True)
    if len(distinct) == 1:
        return np.ones(losses.shape[1])
    test = MCS(losses[:, distinct], size=0.1, reps=_RESAMPLES, block_size=block, seed=seed)
    test.compute()
    found: Floats = test.pvalues.sort_index().to_numpy()[which, 0]
    return found
