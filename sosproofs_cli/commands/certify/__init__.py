"""`sosproofs certify`: bounds on a table's moments, on their own or against a reference."""

from sosproofs_cli.commands.certify.command import register

__all__ = ["register"]
