"""The rules that only files of format version 1 need. No search writes such claims any more."""

from certificates.legacy.stability import STABILITY

RULES = (STABILITY,)
