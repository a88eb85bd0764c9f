"""Estimation: NUTS and maximum likelihood on any model record."""
