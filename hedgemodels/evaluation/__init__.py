"""Which model to trust: comparison, backtests and diagnostics."""
