"""Deciding claims about expectations and sums of every size. `prove` runs this in its worker."""
