"""Fuzzes the certificate reader and the kernel. Needs `pip install atheris`.

    python fuzz/reader.py -max_total_time=300 -timeout=20 -rss_limit_mb=2000

An input picks a stored certificate and edits it, as JSON and then as bytes. Anything but a verdict or a clear refusal
is a finding, and so is a slow or hungry run.
"""

import csv
import json
import sys
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["certificates"]):
    from certificates import InvalidCertificate, loads, verify

STORED = Path(__file__).parents[1] / "tests" / "certificates" / "version_1"
SEEDS = [path.read_text() for path in sorted(STORED.glob("*.json"))]
NAMES, *ROWS = csv.reader((STORED / "table.csv").read_text().splitlines())
TABLE = {
    name: cells if name == "batch" else [float(cell) for cell in cells]
    for name, cells in zip(NAMES, zip(*ROWS, strict=True), strict=True)
}
AWKWARD = [
    *(None, True, False, [], {}, [[]], 0.5, "", "\ud800", "batch", "y"),
    *(0, 1, 2, -1, 32, 64, 200, 1024, 2**26, 2**52, 2**63, 10**400),
    *("0", "1", "-1", "1/2", "9" * 3999, "1/" + "7" * 3999),
]


def places(value):
    """Every (container, key) in a JSON value."""
    keys = list(value) if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    for key in keys:
        yield value, key
        yield from places(value[key])


def edit(document, choices):
    found = list(places(document))
    if not found:
        return
    container, key = choices.PickValueInList(found)
    match choices.ConsumeIntInRange(0, 4):
        case 0:
            del container[key]
        case 1:
            source, source_key = choices.PickValueInList(found)
            container[key] = json.loads(json.dumps(source[source_key]))
        case 2 if isinstance(container[key], list) and len(found) < 5000:
            container[key] = json.loads(json.dumps(container[key] * choices.ConsumeIntInRange(0, 20)))
        case _:
            alike = [value for value in AWKWARD if type(value) is type(container[key])]
            options = alike if alike and choices.ConsumeBool() else AWKWARD
            container[key] = json.loads(json.dumps(choices.PickValueInList(options)))


def check_one(data):
    choices = atheris.FuzzedDataProvider(data)
    document = json.loads(choices.PickValueInList(SEEDS))
    for _ in range(choices.ConsumeIntInRange(1, 4)):
        edit(document, choices)
    content = json.dumps(document).encode()
    if choices.ConsumeIntInRange(0, 9) == 9:
        start = choices.ConsumeIntInRange(0, len(content))
        content = content[:start] + choices.ConsumeBytes(8) + content[start + choices.ConsumeIntInRange(0, 50) :]
    try:
        certificate = loads(content)
    except InvalidCertificate as refusal:
        str(refusal).encode()
        return
    outcome = verify(certificate, TABLE)
    (outcome.statement + outcome.reason).encode()


if __name__ == "__main__":
    atheris.Setup(sys.argv, check_one)
    atheris.Fuzz()
