"""A whole Rocq file."""

import logging
from typing import Any

from certificates import InputError
from certificates.derivations import DerivationClaim, rules
from certificates.derivations.claims import Step
from certificates.polynomials import CounterexampleClaim, PolynomialClaim
from sosproofs.exports.accepted import Accepted
from sosproofs.exports.rocq.polynomials import PRELUDE, counterexample_theorem, polynomial_theorem
from sosproofs.exports.rocq.steps import is_real, real_steps, step_theorems

logger = logging.getLogger(__name__)

NAME = "claim"
_HEADER = """\
(* Exported by sosproofs. Check it with coqc, or with rocq compile.
   A variable whose name is not a small letter with digits has v_ before it, or is spelled in hexadecimal after u_. *)
Require Import Reals Lra.
Local Open Scope R_scope."""


def to_rocq(proof: Any, data: Any = None) -> str:
    """A Rocq file in which the theorem ``claim`` states and proves a certificate's claim over the reals.

    The proof may be a polynomial certificate, a counterexample or a derivation, or a result that holds one. Rocq's
    standard library has no expectations: of a derivation that uses them, only the steps about real numbers are
    exported, with a warning, and there is no theorem ``claim``.

    Examples
    --------
    >>> from sosproofs.lemmas import triangle
    >>> print(to_rocq(triangle(2)))
    (* Exported by sosproofs...
    Theorem claim :
      forall a1 a2 : R,
      (a1 + a2)^2 <= 2 * (a1^2 + a2^2).
    ...
    """
    accepted = Accepted.of(proof, data)
    certificate, claim = accepted.certificate, accepted.certificate.claim
    if isinstance(claim, PolynomialClaim):
        body = [PRELUDE, polynomial_theorem(NAME, claim, certificate.proof)]
    elif isinstance(claim, CounterexampleClaim):
        body = [counterexample_theorem(NAME, claim)]
    elif accepted.derivation is not None:
        body = [PRELUDE, *_derivation(accepted, accepted.derivation)]
    else:
        raise InputError(f"A {certificate.kind} certificate is not an inequality over the reals. Export it to LaTeX.")
    return "\n\n".join([_HEADER, *body]) + "\n"


def _derivation(accepted: Accepted, claim: DerivationClaim) -> list[str]:
    steps, theorems = accepted.certificate.proof.steps, accepted.theorems(claim)
    real, whole = real_steps(steps, theorems), rules.Theorem(claim.given, claim.conclusion, claim.degree)
    if not real:
        raise InputError("Every step of this derivation needs expectations, which Rocq's library lacks. Use LaTeX.")
    body = [text for n in real for text in step_theorems(f"step_{n}", steps[n], theorems[n], theorems)]
    if real[-1] == len(steps) - 1 and is_real(whole):
        last = Step(claim.conclusion, claim.degree, rules.Combine(("1",)), (real[-1],))
        return [*body, *step_theorems(NAME, last, whole, theorems)]
    note = (
        f"The export covers only the {len(real)} of {len(steps)} steps that are about real numbers, and NOT the claim "
        "itself: Rocq's standard library has no expectations."
    )
    logger.warning(note)
    return [f"(* {note} *)", *body]
