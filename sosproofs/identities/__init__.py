"""The shape of an identity: which products of hypotheses, times squares of which polynomials."""
