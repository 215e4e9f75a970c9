"""Proofs of where the fit of the clean batches lies, given only how many they are and how well they fit."""

from sosproofs.clean_fit.coordinates import Design
from sosproofs.clean_fit.search import CleanFitBound, FoundSet, Hypotheses, ProvedRegions, bound_clean_fit

__all__ = ["CleanFitBound", "Design", "FoundSet", "Hypotheses", "ProvedRegions", "bound_clean_fit"]
