# A reverting spread with stochastic volatility. Today's variance is filtered from the prices, so
# the risk left is larger after turbulent months. The study takes a minute or two.
# The files are those of jet_fuel.yaml; give their folder as --data-dir.
# EIA's futures prices end on 2024-04-05. Later ones come from the exchange, a broker or a vendor.
version: 1

spot:
  {name: Gulf Coast jet fuel, path: PET_PRI_SPT_S1_D.xls, column: EER_EPJK_PF4_RGC_DPG, unit: USD/gal}
futures:
  contract: HO
  path: PET_PRI_FUT_S1_D.xls
  nearby: [EER_EPD2F_PE1_Y35NY_DPG, EER_EPD2F_PE2_Y35NY_DPG]
sample: {frequency: monthly, start: 1995-01-01, end: 2021-12-31}

models:
  - kind: heston_spread

# A cap sold to a customer: the payoff is owed if jet fuel ends above 2.30.
exposure: {side: buy, quantity: 2000000, horizon: 1M, payoff: {kind: call, strike: 2.30}}
strategy: dynamic
