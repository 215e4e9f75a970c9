"""The theorems of a derivation's steps, and then of its claim."""

import logging
from collections.abc import Sequence

from certificates import InputError, InvalidCertificate
from certificates.derivations import PROJECTION, DerivationClaim, Expect, Place, Power, Step, TermRelation, rules
from sosproofs.exports.rocq.derivations import library
from sosproofs.exports.rocq.derivations.statements import RocqStatement
from sosproofs.exports.rocq.derivations.steps import Premise, StepProof
from sosproofs.exports.rocq.derivations.terms import Unsupported, sources
from sosproofs.exports.rocq.polynomials import polynomial_theorem
from sosproofs.exports.rocq.syntax import proved
from sosproofs.limits import TooLarge

logger = logging.getLogger(__name__)

# The last theorem of a derivation about a table. It is not the claim, because Rocq does not see the table.
ABOUT_A_TABLE = "claim_from_moments"


def derivation_theorems(name: str, claim: DerivationClaim, steps: Sequence[Step]) -> list[str]:
    """Write the paragraphs of a Rocq file for a derivation. The last states the claim, if every step is covered."""
    writer = _Writer()
    for number, step in enumerate(steps):
        writer.add(f"step_{number}", step)
    last = writer.theorems[-1]
    given = tuple(dict.fromkeys([*claim.given, *last.hypotheses]))
    closing = Step(claim.conclusion, claim.degree, rules.Combine(("1",)), (len(steps) - 1,))
    if any(not isinstance(source, int) for source in sources(claim.conclusion.slack)):
        writer.obstacles.append("a conclusion about the outcomes of a total")
    else:
        writer.add(name if claim.table is None else ABOUT_A_TABLE, closing, given)

    if not writer.premises:
        raise InputError(f"No step can be exported to Rocq: the first has {writer.obstacles[0]}. Use LaTeX.")
    note = ""
    if len(steps) not in writer.premises:
        covered = f"The export covers only {len(writer.premises)} of {len(steps)} steps, and NOT the claim itself"
        note = f"{covered}: the proof has {writer.obstacles[0]}."
    elif claim.table is not None:
        note = f"Rocq does NOT check the table. {ABOUT_A_TABLE} assumes its certified moments, for v_vp = v.p."
    elif claim.pseudo:
        note = "Rocq checks the inequality, and NOT its degree or what follows for a pseudo-expectation."
    if note:
        logger.warning(note)
    return [*[f"(* {note} *)"] * bool(note), *writer.library(), *writer.paragraphs]


class _Writer:
    """Replays the steps with each moment certificate as a hypothesis. A step that is covered joins `premises`."""

    def __init__(self) -> None:
        self.theorems: list[rules.Theorem] = []
        self.premises: dict[int, Premise] = {}
        self.paragraphs: list[str] = []
        self.obstacles: list[str] = []
        self._proofs: list[StepProof] = []

    def add(self, name: str, step: Step, given: tuple[TermRelation, ...] | None = None) -> None:
        """Add the next step, under its own hypotheses or under `given`."""
        by = step.by
        if isinstance(by, rules.Moment):
            by = rules.Assume(TermRelation(Expect(Power(PROJECTION, by.claim.degree)), "<=", by.claim.bound))
        cited = [self.theorems[number] for number in step.premises]
        derived = rules.infer(by, cited, None, rules.Setting(None, None))
        self.theorems.append(rules.Theorem(derived.hypotheses if given is None else given, step.claim, step.degree))
        if not all(number in self.premises for number in step.premises):
            return
        try:
            statement = RocqStatement(self.theorems[-1])
            proof = StepProof(name, statement, by, derived.conclusion, [self.premises[n] for n in step.premises])
            paragraph = proved(name, list(statement.lines()), statement.introduced(), proof.tactics())
        except (Unsupported, InvalidCertificate, TooLarge) as obstacle:
            self.obstacles.append(str(obstacle) if isinstance(obstacle, Unsupported) else "a very large expansion")
            return
        if isinstance(by, rules.Polynomial):
            self.paragraphs.append(polynomial_theorem(f"{name}_squares", by.claim, by.proof))
        self.paragraphs.append(paragraph)
        self.premises[len(self.theorems) - 1] = name, statement
        self._proofs.append(proof)

    def library(self) -> list[str]:
        """Return the definitions and lemmas that the covered steps need."""
        if not any(proof.uses_library for proof in self._proofs):
            return [library.ALGEBRA]
        order = max(proof.highest_normal_power for proof in self._proofs)
        expansions = [proof.by for proof in self._proofs if isinstance(proof.by, rules.Expand)]
        equal, unequal = (
            max((by.power for by in expansions if isinstance(by.count, Place) == kind), default=0)
            for kind in (False, True)
        )
        normal = (
            f"(* A normal symbol is assumed to have Gaussian moments up to here. *)\nDefinition order := {order}%nat."
        )
        normals = any(proof.statement.normals for proof in self._proofs)
        has_sums = any(proof.has_sums for proof in self._proofs)
        return [
            library.DEFINITIONS,
            *[library.SUM_DEFINITIONS] * has_sums,
            *[normal] * normals,
            library.LEMMAS,
            *[library.SUM_LEMMAS] * has_sums,
            *library.moments_of_totals(equal),
            *library.moments_of_independent_sums(unequal),
            *["Opaque mean sum."] * has_sums,
        ]
