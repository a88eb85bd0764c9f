# No data: today's prices and parameters of your choosing. These are the kerosene and crude oil
# estimates for August 2009 in Ankirchner, Dimitroff, Heyne and Pigorsch (2012), Table A1.
#   hedgemodels run specs/what_if.yaml
version: 1

spot: {name: kerosene, price: 86.53, unit: USD/bbl}
futures: {contract: CL, price: 70}

models:
  - kind: ou_cointegration
    # Drifts may be left out. To study a doubt, move a parameter from `fixed` to `priors`.
    fixed:
      {sigma_futures: 0.3321, sigma_spread: 0.3223, kappa: 9.5437, mean_spread: -0.212, rho: 0.4806}

exposure: {side: buy, quantity: 100000, horizon: 1Y}
strategy: dynamic                  # rebalanced; the result is today's position
rate: 0.02                         # earned on futures gains, which tails the hedge
