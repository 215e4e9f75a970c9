"""The thresholds and limits that several modules of this package share, each with its reason."""

# A hypothesis counts as active, and as met, within these shares of the size of its terms.
ACTIVE_SHARE = 1e-6
NEARLY_MET = 1e-7
