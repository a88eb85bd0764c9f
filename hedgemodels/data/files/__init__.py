"""Price files as people have them: location → bytes → sheets of cells → tables → series."""

from hedgemodels.data.files.options import FileOptions
from hedgemodels.data.files.readers import PriceFile, read_series

__all__ = ["FileOptions", "PriceFile", "read_series"]
