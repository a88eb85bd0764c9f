"""A Bayesian backtest against refitting the usual NumPyro model at each origin.

With the argument `growth`: how its time grows with the origins, and its memory for six models.
"""

import sys
import warnings

from common import describe_machine, peak_memory, simulated, timed, usual_fit

import hedgemodels as hm

warnings.simplefilter("ignore", hm.HedgeModelsWarning)
EXPOSURE = hm.Exposure(side="buy", quantity=1, horizon="1M")


def seconds(models, origins):
    prices = simulated(61 + origins, per_year=12)
    return timed(lambda: hm.backtest(models, prices, EXPOSURE, initial=60))[1]


def against_numpyro():
    first, second = (seconds(hm.OUCointegration(), 263) for _ in range(2))
    print(f"263 origins: {first:.1f} s with compilation, then {second:.1f} s")
    usual_fit(simulated(60, per_year=12))
    short = {"chains": 1, "draws": 500, "warmup": 300}
    for label, settings in {"4 chains of 1,000": {}, "our 1 chain of 500": short}.items():
        windows = [simulated(rows, per_year=12) for rows in (100, 190, 280)]
        each = [timed(lambda p=prices, s=settings: usual_fit(p, **s))[1] for prices in windows]
        usual = 263 * sum(each) / len(each)
        print(
            f"Usual NumPyro with {label}, scaled up from 3 origins: {usual:,.0f} s; ratio "
            f"{usual / second:.0f}, or {usual / first:.0f} with our compilation"
        )


def growth():
    _, short, long = (seconds(hm.OUCointegration(), origins) for origins in (263, 263, 1052))
    print(f"Four times the origins: {long / short:.2f} times as long")
    six = [hm.A1(), hm.A2(), hm.M1(), hm.M2(), hm.OUCointegration(), hm.TwoGBM()]
    print(f"Six models: {seconds(six, 263):.0f} s, and a peak of {peak_memory():.0f} MB")


describe_machine()
growth() if sys.argv[1:] == ["growth"] else against_numpyro()
