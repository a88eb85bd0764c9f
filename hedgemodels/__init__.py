"""Cross hedging with futures."""
