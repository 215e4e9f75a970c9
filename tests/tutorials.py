"""Run the commands of a tutorial, and find each line that the tutorial shows in their output."""

import os
import re
import shlex
from pathlib import Path
from unittest.mock import patch

from tests.sosproofs_cli.running import sosproofs

ROOT = Path(__file__).parents[1]


def follow(name, folder=ROOT / "docs" / "tutorials"):
    """Run the tutorial in the current folder, and return how many commands it has. "..." stands for any text."""
    page = (folder / name).read_text(encoding="utf-8").replace("\\\n", "")
    blocks = re.findall(r"```console\n\$ sosproofs (.*?)\n(.*?)```", page, re.DOTALL)
    for command, shown in blocks:
        # The pages show a wide terminal, and pytest's parallel workers are given a narrow one.
        with patch.dict(os.environ, COLUMNS="120"):
            done = sosproofs(*shlex.split(command))
        assert done.status == shown.startswith("refuted"), done.err
        for piece in re.split(r"\.\.\.|\n", shown):
            assert " ".join(piece.split()) in " ".join((done.err + done.out).split()), (command, piece)
    return len(blocks)
