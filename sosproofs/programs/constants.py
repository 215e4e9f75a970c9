"""The thresholds and limits that several modules of this package share, each with its reason."""

# Shortening the values, and each search for a refutation, may take this share of the time that is left.
SIDE_SEARCH_SHARE = 0.4
