"""Exact solutions of semidefinite programs with integer data. Nothing here knows about polynomials."""
