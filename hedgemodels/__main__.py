"""`python -m hedgemodels`."""

from hedgemodels.cli import app

app(prog_name="hedgemodels")
