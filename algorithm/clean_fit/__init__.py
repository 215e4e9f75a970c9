"""Where the fit of the clean batches lies, from alpha and sigma alone."""

from algorithm.clean_fit.check import check_clean_fit
from algorithm.clean_fit.result import CleanFit, Range, Region

__all__ = ["CleanFit", "Range", "Region", "check_clean_fit"]
