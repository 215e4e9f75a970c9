"""How many exported proofs Lean 4 accepts.

    python benchmarks/olympiad.py --claims FILE.jsonl --no-peer --keep proofs
    python benchmarks/lean_exports.py proofs/FILE [--largest BYTES]

Every export begins with the same checker of polynomial identities, which takes Lean several seconds. So that part is
compiled once here, and each export's own part imports it. A proof counts only if its theorem depends on no axioms
besides Lean's usual three. The last line says whether Lean rejects an export in which one coefficient was changed.
"""

import argparse
import os
import re
import subprocess
import tempfile
import time
from pathlib import Path

from certificates import load
from sosproofs.exports import to_lean

OWN_PART = "/-! ## The sums of squares -/"
USUAL_AXIOMS = {"propext", "Classical.choice", "Quot.sound"}


def in_one_namespace(source: str) -> str:
    """Return an export without its own namespace, up to the end of its theorem."""
    return re.sub(r"SosProofs\.Proof_\w+", "SosProofs", source).partition("end SosProofs")[0] + "end SosProofs\n"


def compile_prelude(source: str, folder: Path) -> None:
    (folder / "Shared.lean").write_text(source.partition(OWN_PART)[0] + "end\nend SosProofs\n", encoding="utf-8")
    subprocess.run(["lean", "-o", "Shared.olean", "Shared.lean"], cwd=folder, check=True)


def outcome(source: str, folder: Path, limit: float) -> str:
    prelude, _, own = source.partition(OWN_PART)
    settings = re.findall(r"^(?:namespace SosProofs|set_option .*)$", prelude, re.MULTILINE)
    section = re.search(r"^section\nvariable .*\n.*$", prelude, re.MULTILINE)[0]
    text = "\n".join(["import Shared", *settings, section, own, "#print axioms SosProofs.claim"])
    (folder / "own.lean").write_text(text, encoding="utf-8")
    environment = os.environ | {"LEAN_PATH": str(folder)}
    try:
        result = subprocess.run(
            ["lean", "own.lean"], cwd=folder, env=environment, capture_output=True, text=True, timeout=limit
        )
    except subprocess.TimeoutExpired:
        return "timeout"
    axioms = re.search(r"depends on axioms: \[(.*?)\]", result.stdout, re.DOTALL)
    if result.returncode == 0 and axioms and set(re.findall(r"[\w.]+", axioms[1])) <= USUAL_AXIOMS:
        return "accepted"
    return f"rejected: {' '.join(result.stdout.split())[:200]}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="a folder of certificates")
    parser.add_argument("--limit", type=float, default=300, help="seconds for each proof")
    parser.add_argument("--largest", type=int, help="leave out certificates of more bytes than this")
    arguments = parser.parse_args()
    paths = sorted(arguments.folder.glob("*.json"), key=lambda path: path.stat().st_size)
    tried = [path for path in paths if arguments.largest is None or path.stat().st_size <= arguments.largest]
    sources, accepted = {path: in_one_namespace(to_lean(load(path))) for path in tried}, []
    with tempfile.TemporaryDirectory() as name:
        compile_prelude(sources[tried[0]], Path(name))
        for path, source in sources.items():
            started = time.perf_counter()
            result = outcome(source, Path(name), arguments.limit)
            print(f"{path.stem:28} {path.stat().st_size:9,} bytes {time.perf_counter() - started:6.1f} s  {result}")
            accepted += [source] * (result == "accepted")
        print(f"\nLean accepts {len(accepted)} of the {len(tried)} proofs tried, out of {len(paths)}.")
        changes = (re.subn(r"(Holds.square point \(poly \[\()(-?\d+)", r"\g<1>\g<2>7", s, count=1) for s in accepted)
        changed = next(source for source, count in changes if count)
        print(f"With one coefficient changed, an export is {outcome(changed, Path(name), arguments.limit)[:8]}.")


if __name__ == "__main__":
    main()
