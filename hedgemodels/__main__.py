"""`python -m hedgemodels`."""

from hedgemodels.cli import main

main()
