"""The search for proofs of claims as they were stated, with fractions, roots, absolute values and alternatives."""
