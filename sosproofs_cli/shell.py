"""Commands that are printed for the user to paste into a shell."""

import re
import shlex
import sys
from collections.abc import Iterable


def command_line(words: Iterable[str], platform: str = sys.platform) -> str:
    r"""Join the words of a command, each quoted as the platform's shell needs.

    On Windows the quotes suit both cmd and PowerShell. No quoting keeps both from expanding ``%NAME%`` and ``$NAME``.

    >>> print(command_line(["verify", "my run", "--decimal=,"], "linux"))
    verify 'my run' --decimal=,
    >>> print(command_line(["verify", r"C:\runs\first", "--sheet=R&D", "--decimal=,"], "win32"))
    verify C:\runs\first "--sheet=R&D" "--decimal=,"
    """
    return " ".join(map(_quoted_for_windows if platform == "win32" else shlex.quote, words))


def _quoted_for_windows(word: str) -> str:
    if re.fullmatch(r"[\w./\\:=+-]+", word):
        return word
    # Backslashes are doubled only before a quote. A quote is doubled too, since cmd would not see it as escaped by one.
    return '"' + re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '""') + '"'
