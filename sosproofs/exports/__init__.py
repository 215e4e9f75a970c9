"""Checked proofs for other readers: LaTeX for people, Rocq for a second checker, and the graph of a derivation."""

from sosproofs.exports.graphs import draw_graph, to_dot
from sosproofs.exports.latex import to_latex
from sosproofs.exports.rocq import to_rocq

__all__ = ["draw_graph", "to_dot", "to_latex", "to_rocq"]
