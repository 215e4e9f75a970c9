"""From a new inequality to a verified, exported proof.

The claim: if y is centred and |y| <= 1, a sum S of n independent copies has E S^4 <= n (1 + 3 (n - 1) E y^2) E y^2.
When the variance is small, that is far below the 3 n^2 - 2 n that counting terms gives.

Run it with a folder for the files: python examples/new_inequality.py proofs
"""

import sys
from pathlib import Path

from certificates import load, save, verify
from sosproofs import cross_check, prove
from sosproofs.derivations import count, deduce, expect, lift, random, total, whole
from sosproofs.exports import draw_graph, to_latex, to_rocq
from sosproofs.lemmas import marcinkiewicz_zygmund


def main(folder: Path) -> None:
    y, n = random("y"), count("n")

    # The prover finds the new polynomial inequality, and a derivation takes its expectation.
    pointwise = prove("t^4 <= t^2", given=["-1 <= t <= 1"])
    moments = lift(pointwise).substitute(t=y).expectation()

    # Marcinkiewicz-Zygmund has n E y^4 in it, so the new bound is needed n times.
    n_is_positive = deduce(n >= 0, whole(n))
    claim = expect(total(y, n) ** 4) <= n * (1 + 3 * (n - 1) * expect(y**2)) * expect(y**2)
    theorem = (marcinkiewicz_zygmund(4, form="moments") + n_is_positive * moments).restate(claim)

    save(theorem.certificate, folder / "theorem.json")
    outcome = verify(load(folder / "theorem.json"))
    print("Valid." if outcome else f"Invalid. {outcome.reason}")
    print(outcome.statement)
    print(cross_check(theorem))

    (folder / "theorem.tex").write_text(to_latex(theorem), encoding="utf-8")
    (folder / "theorem.v").write_text(to_rocq(theorem), encoding="utf-8")
    draw_graph(theorem).savefig(folder / "theorem.svg")
    print(f"In {folder}, now run: pdflatex theorem.tex && coqc theorem.v")


if __name__ == "__main__":
    if len(sys.argv) != 2 or Path(sys.argv[1]).exists():
        sys.exit("Give the name of a new folder for the files.")
    main(Path(sys.argv[1]))
