"""Rational points that meet the hypotheses and make a polynomial small."""
