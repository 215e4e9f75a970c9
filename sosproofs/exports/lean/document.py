"""A whole Lean file."""

import hashlib
import re
import textwrap
from importlib.resources import files
from typing import Any

from certificates import InputError, dumps
from certificates.expressions import Apply, ExpressionClaim, ExpressionProof, PolynomialLemma
from certificates.polynomials import PolynomialClaim, ring, terms_of
from certificates.programs import MinimumClaim, ModelClaim
from sosproofs.exports.accepted import Accepted
from sosproofs.exports.lean.expressions import LeanWriter, extreme_lemma
from sosproofs.exports.lean.polynomials import polynomial_lemmas
from sosproofs.exports.lean.terms import indented
from sosproofs.exports.stated import StatedTheorem, formulas_of

_ORDERED_FIELD = (
    "{𝕂 : Type} [Lean.Grind.Field 𝕂] [LE 𝕂] [LT 𝕂] [Std.LawfulOrderLT 𝕂] [Std.IsLinearOrder 𝕂]\n"
    "    [Lean.Grind.OrderedRing 𝕂]"
)
# The words of Lean and Mathlib that someone might choose as a name. Lean reads them as names between « and ».
_KEYWORDS = re.compile(
    "abbrev|at|axiom|by|calc|class|def|do|else|end|example|exists|export|forall|from|fun|have|if|import|in|inductive|"
    "instance|lemma|let|local|match|mutual|namespace|open|partial|section|show|structure|then|theorem|universe|using|"
    "variable|where|with|Prop|Sort|Type"
)
_HEADER = (
    "Exported by sosproofs. Check it with `lean`; it needs no Mathlib. The theorem `claim`, at the end of the file, "
    "holds in every ordered field, such as the real numbers. Each root in it is a variable with its hypotheses. A "
    "variable whose name is not a small letter with digits has v_ before it, or is spelled in hexadecimal after u_."
)


def to_lean(proof: Any, name: str | None = None) -> str:
    """Write a Lean 4 file in which the theorem ``claim`` states and proves an inequality over any ordered field.

    The proof is a result of `sosproofs.prove` that was proved, or its certificate. The file needs no library, and has
    no ``sorry``, no added axiom and no ``native_decide``. Each export has a namespace of its own, so that several can
    be imported together. Outside it the theorem is called `name`, or by default ``SosProofs.claim``.

    Examples
    --------
    >>> from sosproofs import prove
    >>> print(to_lean(prove("x^2 + 1 >= 2*x")))
    -- Exported by sosproofs...
    theorem claim {... : Type} [Lean.Grind.Field ...] ...
        (x : ...)
        : x^2 - 2 * x + 1 ≥ 0 := by
    ...
    """
    public, accepted = None if name is None else _identifier(name), Accepted.of(proof)
    own = "Proof_" + hashlib.sha256(dumps(accepted.certificate) + (name or "").encode()).hexdigest()[:12]
    claim, steps = _as_stated(accepted)
    theorem = StatedTheorem(claim)
    writer = LeanWriter(theorem, steps)
    extremes = {(d.kind, len(d.operands)) for d in theorem.translation.definitions if d.kind in ("max", "min")}
    lemmas = [extreme_lemma(kind, count) for kind, count in sorted(extremes)]
    for number, lemma in enumerate(steps.lemmas):
        lemmas += polynomial_lemmas(f"lemma_{number}", lemma.claim, lemma.proof)
    statement = [
        *[f"({' '.join(theorem.names[place] for place in theorem.bound)} : 𝕂)"] * bool(theorem.bound),
        *(f"(given_{n} : {writer.notation.all_of([given])})" for n, given in enumerate(theorem.hypotheses)),
        f": {writer.notation.all_of(theorem.goals)} := by",
    ]
    comments = [textwrap.fill(text, 117) for text in (_HEADER, accepted.statement)]
    parts = [
        textwrap.indent("\n\n".join(comments), "-- "),
        f"namespace SosProofs.{own}",
        files(__package__).joinpath("prelude.lean").read_text(encoding="utf-8").strip(),
        "/-! ## The sums of squares -/",
        *lemmas,
        "end\n\n/-! ## The claim -/",
        "\n".join([f"theorem claim {_ORDERED_FIELD}", *indented([*indented(statement), *writer.tactics()])]),
        f"end SosProofs.{own}",
        f"namespace SosProofs\nexport {own} (claim)\nend SosProofs"
        if public is None
        else f"theorem {public} : type_of% @SosProofs.{own}.claim := @SosProofs.{own}.claim",
    ]
    return "\n\n".join(parts) + "\n"


def _identifier(name: str) -> str:
    parts = name.split(".")
    if name == "_" or not all(re.fullmatch(r"[A-Za-z_][A-Za-z0-9_']*", part) for part in parts):
        raise InputError(
            f"{name!r} cannot name a Lean theorem. Begin with a letter, and use only letters, digits and _, as in "
            "am_gm_3. Dots set off namespaces, as in Paper.am_gm_3."
        )
    return ".".join(f"«{part}»" if _KEYWORDS.fullmatch(part) else part for part in parts)


def _as_stated(accepted: Accepted) -> tuple[ExpressionClaim, ExpressionProof]:
    """Return a stated claim and its proof. A polynomial certificate becomes the one lemma of such a proof."""
    certificate, claim = accepted.certificate, accepted.certificate.claim
    if isinstance(claim, ExpressionClaim):
        return claim, certificate.proof
    if not isinstance(claim, PolynomialClaim):
        claim_is_program = isinstance(claim, ModelClaim | MinimumClaim)
        raise InputError(
            f"The Lean export covers proved inequalities, and this is a certificate of the kind {certificate.kind!r}. "
            + (accepted.other_exports if claim_is_program else "Export it to Rocq or LaTeX.")
        )
    step = Apply(0, tuple(map(terms_of, ring(len(claim.variables)).gens())))
    lemma = PolynomialLemma(claim, certificate.proof)
    return ExpressionClaim(claim.variables, *formulas_of(claim)), ExpressionProof((lemma,), (step,))
