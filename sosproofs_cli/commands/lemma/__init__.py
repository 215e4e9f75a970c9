"""`sosproofs lemma`: the paper's lemmas, with their constants and certificates."""

from sosproofs_cli.commands.lemma.command import register

__all__ = ["register"]
