"""Cutting a population whose batches fall into separate groups by something other than their loss."""
