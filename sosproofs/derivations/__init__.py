"""Proofs that compose: expressions, the steps between them, and a numerical cross-check."""

from sosproofs.derivations.arrays import (
    Vector,
    data,
    direction,
    dot,
    for_all,
    independent_sum,
    index,
    mean,
    sample,
    sizes,
    sum_over,
    unknown,
)
from sosproofs.derivations.beginnings import assume, expand_total, identity, lift, polynomial, square, whole
from sosproofs.derivations.deduction import deduce
from sosproofs.derivations.derivation import Derivation, combine
from sosproofs.derivations.expressions import Expression, Statement, whole_number
from sosproofs.derivations.numerical import CrossCheck, cross_check
from sosproofs.derivations.signs import nonnegative, parameter, positive
from sosproofs.derivations.steps import (
    both,
    by_cauchy_schwarz,
    by_hoelder,
    by_triangle,
    cancel,
    raised,
    take_root,
    unit_interval,
)
from sosproofs.derivations.symbols import constant, count, expect, finite, normal, random, total, variable

__all__ = [
    "CrossCheck",
    "Derivation",
    "Expression",
    "Statement",
    "Vector",
    "assume",
    "both",
    "by_cauchy_schwarz",
    "by_hoelder",
    "by_triangle",
    "cancel",
    "combine",
    "constant",
    "count",
    "cross_check",
    "data",
    "deduce",
    "direction",
    "dot",
    "expand_total",
    "expect",
    "finite",
    "for_all",
    "identity",
    "independent_sum",
    "index",
    "lift",
    "mean",
    "nonnegative",
    "normal",
    "parameter",
    "polynomial",
    "positive",
    "raised",
    "random",
    "sample",
    "sizes",
    "square",
    "sum_over",
    "take_root",
    "total",
    "unit_interval",
    "unknown",
    "variable",
    "whole",
    "whole_number",
]
