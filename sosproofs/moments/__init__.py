"""Moment bounds on data: found in floating point, and then checked by the kernel."""

from sosproofs.moments.certifier import certify_points
from sosproofs.moments.result import MomentBound
from sosproofs.moments.search.ascent import best_direction
from sosproofs.moments.search.ladder import relax_moments
from sosproofs.moments.stability import certify_stability
from sosproofs.moments.tables import certify_moments

__all__ = ["MomentBound", "best_direction", "certify_moments", "certify_points", "certify_stability", "relax_moments"]
