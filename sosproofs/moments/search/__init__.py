"""The floating-point search for moment bounds. Nothing here is a proof."""
