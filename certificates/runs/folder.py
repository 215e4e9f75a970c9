"""A run folder from a stranger: only its own plain files are read."""

import re
import stat
from collections.abc import Callable
from pathlib import Path
from typing import Any

from certificates.checker import verify
from certificates.data import Dataset
from certificates.errors import InvalidCertificate, located, require
from certificates.io.files import load, read_limited
from certificates.runs.result import CERTIFICATE_FOLDER, CERTIFICATE_PATH


def plain_file(folder: Path, name: str) -> Path:
    """Return the path of a file in the folder. A link could lead out of the folder, and a pipe could block for ever."""
    steps: list[tuple[str, Callable[[int], bool]]] = [(name, stat.S_ISREG)]
    if "/" in name:
        steps.insert(0, (CERTIFICATE_FOLDER, stat.S_ISDIR))
    for step, is_plain in steps:
        try:
            mode = (folder / step).lstat().st_mode
        except OSError:
            raise InvalidCertificate(f"{name} is missing.") from None
        require(is_plain(mode), f"{step} is a link or a special file. A run holds plain files only.")
    return folder / name


def read_file(folder: Path, name: str) -> bytes:
    """Return the bytes of a plain file in the folder."""
    return read_limited(plain_file(folder, name))


class Evidence:
    """The claims of the folder's certificates, each handed out only once the kernel has accepted it."""

    def __init__(self, folder: Path, dataset: Dataset, budget: float) -> None:
        self.folder, self.dataset, self.budget = folder, dataset, budget
        self._accepted: dict[str, Any] = {}

    def __len__(self) -> int:
        return len(self._accepted)

    def claim(self, name: str) -> Any:
        """Return the claim of a certificate that is valid for the run's data."""
        is_plain = isinstance(name, str) and re.match(CERTIFICATE_PATH, name)
        require(is_plain, f"{ascii(name)[:100]} is not the path of a certificate in the folder.")
        if name not in self._accepted:
            path = plain_file(self.folder, name)
            with located(name):
                certificate = load(path)
                outcome = verify(certificate, self.dataset, budget=self.budget)
                require(outcome.valid, outcome.reason)
            self._accepted[name] = certificate.claim
        return self._accepted[name]

    def require_all_used(self) -> None:
        """Refuse a certificate that no finding names: it is the trace of a finding or a candidate that was removed."""
        for path in sorted((self.folder / CERTIFICATE_FOLDER).glob("[!.]*.json")):
            name = f"{CERTIFICATE_FOLDER}/{path.name}"
            require(name in self._accepted, f"No finding names {name!r}: one was removed, or the file was added.")
