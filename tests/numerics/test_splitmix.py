import jax
import numpy as np
import pytest
from scipy import stats

from hedgemodels.numerics.splitmix import random_key

pytestmark = pytest.mark.usefixtures("float64")


def test_the_sequence_is_that_of_the_reference_implementation():
    # The published outputs of Vigna's splitmix64.c for this seed.
    assert jax.random.bits(random_key(1234567), (5,), "uint64").tolist() == [
        6457827717110365317,
        3203168211198807973,
        9817491932198370423,
        4593380528125082431,
        16408922859458223821,
    ]


def test_chains_of_splits_from_neighbouring_seeds_are_uniform_and_independent():
    """A sampler draws from one half of a split key and carries the other half on."""

    def step(key, _):
        carried, first, second = jax.random.split(key, 3)
        coin = jax.random.bits(second, (), "uint8") & 1
        return carried, (jax.random.uniform(first), coin)

    def chain(seed):
        return jax.lax.scan(step, random_key(seed), length=50_000)[1]

    uniforms, coins = map(np.asarray, jax.vmap(chain)(np.arange(4)))
    assert len(np.unique(uniforms)) == uniforms.size
    assert stats.kstest(uniforms.ravel(), "uniform").pvalue > 0.001
    assert stats.binomtest(int(coins.sum()), coins.size).pvalue > 0.001
    series = np.vstack([uniforms[:, 1:], uniforms[:, :-1], coins[:, 1:]])
    correlations = np.corrcoef(series)[np.triu_indices(len(series), 1)]
    assert np.abs(correlations).max() < 4 / np.sqrt(series.shape[1])


def test_folded_keys_give_independent_draws_through_a_rejection_sampler():
    keys = (jax.random.fold_in(random_key(0), index) for index in range(2))
    first, second = (np.asarray(jax.random.beta(key, 2.0, 5.0, (20_000,))) for key in keys)
    assert stats.kstest(first, stats.beta(2, 5).cdf).pvalue > 0.001
    assert stats.spearmanr(first, second).pvalue > 0.001
