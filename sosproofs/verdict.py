"""The earlier home of `Verdict`, which stored pickles use."""

from sosproofs.answer import Verdict

__all__ = ["Verdict"]
