"""Certify a delivery against a reference table, say why it fails, and find what to set aside."""
