# The study of jet_fuel.yaml, with the models compared and backtested. It takes about a minute.
# Give the folder of its files as --data-dir.
# EIA's futures prices end on 2024-04-05. Later ones come from the exchange, a broker or a vendor.
version: 1

spot:
  name: Gulf Coast jet fuel
  path: PET_PRI_SPT_S1_D.xls
  column: EER_EPJK_PF4_RGC_DPG
  unit: USD/gal

futures:
  contract: HO
  path: PET_PRI_FUT_S1_D.xls
  nearby: [EER_EPD2F_PE1_Y35NY_DPG, EER_EPD2F_PE2_Y35NY_DPG]

sample: {frequency: monthly, start: 1995-01-01, end: 2021-12-31}

models:
  - kind: a1
  - kind: a2
  - kind: m1
  - kind: m2
  - kind: ou_cointegration
  - kind: two_gbm

exposure: {side: buy, quantity: 2000000, horizon: 1M}
objective: {kind: min_variance}
inference: {method: nuts, seed: 0}

# Each month from the 61st is predicted, and hedged, by fits that saw only the months before it.
compare: {initial: 60}
backtest: {initial: 60}
