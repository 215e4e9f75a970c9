"""What the searches count as cheap and as good enough. They count work and never time, so all machines agree."""

# A bound is tight enough once the proved change is within this share of the largest change found.
TOLERANCE = 0.005
# What one call to numpy costs, however small its arrays are. A unit of work is about a nanosecond on one core.
CALL = 5_000
