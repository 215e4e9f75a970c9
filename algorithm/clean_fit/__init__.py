"""Where the fit of the clean batches lies, from alpha and sigma alone."""

from algorithm.clean_fit.check import check_clean_fit
from algorithm.clean_fit.result import STEM, CleanFit, Range, Region

__all__ = ["STEM", "CleanFit", "Range", "Region", "check_clean_fit"]
