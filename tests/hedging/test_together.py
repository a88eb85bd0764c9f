"""Problems that are solved and simulated together get what each would get alone."""

import numpy as np
import pytest

import hedgemodels as hm
from hedgemodels.hedging.mixture import mix
from hedgemodels.hedging.together import solve_together
from hedgemodels.hedging.trading import Trading
from hedgemodels.scenarios.streaming import FEW_PATHS, Simulation, run_paths, run_together

pytestmark = pytest.mark.usefixtures("float64")


def hedger(rho, horizon="3M", **trading):
    model = hm.PriceChanges(fixed={"sigma_spot": 0.4, "sigma_futures": 0.5, "rho": rho})
    exposure = hm.Exposure(side="buy", quantity=1e6, horizon=horizon)
    return mix(hm.fit(model, hm.Prices(2.0, 2.1)), exposure, None, Trading(**trading))


def test_ratios_found_together_are_each_problems_own_regression():
    hedgers = [hedger(0.9), hedger(0.9, limits={"max_ratio": 0.5}), hedger(-0.2), hedger(0.5, "1Y")]
    solve_together(hedgers)
    found = [vars(each)["ratio"].item() for each in hedgers]
    assert found == pytest.approx([0.72, 0.5, -0.16, 0.4], rel=1e-9)


@pytest.mark.extended
def test_paths_run_together_are_those_of_separate_runs():
    simulations = []
    for seed, (rho, periods) in enumerate([(0.9, 3), (0.2, 40), (0.5, 4), (0.7, 3)]):
        own = hedger(rho, strategy="dynamic", rebalance="monthly")
        world, flows = own.first, own.first.cash_flows(periods=periods)
        simulations.append(Simulation(world.settings, flows, world.draws, [own.strategy()], seed))
    for each, together in zip(simulations, run_together(simulations, block=2), strict=True):
        alone = run_paths(*each[:4], FEW_PATHS, each.seed)
        np.testing.assert_allclose(together.payoff, alone.payoff, rtol=1e-12)
        np.testing.assert_allclose(together.gains, alone.gains, atol=1e-12)
