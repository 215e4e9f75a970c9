"""The one place where files become tables."""

from sosproofs_cli.tables.opening import open_table

__all__ = ["open_table"]
