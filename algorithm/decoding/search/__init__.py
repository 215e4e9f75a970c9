"""The paper's loop: list-decode the mean of the batch averages, add it back, prune, shrink the radius."""
