"""What a cell means: a number, a label, or nothing."""
