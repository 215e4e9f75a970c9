"""From an exact solution of a program to a certificate about the model as it was written."""

from dataclasses import replace
from fractions import Fraction

from certificates import Certificate, InvalidCertificate, verify
from certificates.polynomials import PolynomialProof
from certificates.programs import ConstraintProof, Obligation, ProgramClaim, ProgramProof, polynomial_claim
from certificates.rationals import rational
from sosproofs.algebra import Problem
from sosproofs.identities.identity import FoundIdentity
from sosproofs.identities.requirement import Requirement
from sosproofs.limits import Deadline
from sosproofs.programs.results import Solution
from sosproofs.programs.search.optimising import Feasible
from sosproofs.programs.task import Values
from sosproofs.prover.search.decision import proof_at


def certified(feasible: Feasible, multipliers: bool, deadline: Deadline) -> Solution | None:
    """Prove each constraint at a solution's values, and return the answer if the kernel accepts the whole."""
    task, values = feasible.model.task, feasible.model.values(feasible.point.free)
    try:
        obligations = task.expanded(values)[1]
    except InvalidCertificate:
        # The values have more digits than a certificate can hold.
        return None
    proofs = []
    for number, obligation in enumerate(obligations):
        identity = feasible.identities.identity(number, feasible.point)
        proof = _plain_proof(obligation, identity, feasible.model.requirements[number])
        is_multiplied = feasible.relaxed.is_multiplied
        if (is_multiplied or obligation.sign == ">") and not verify(_certificate(obligation, proof)):
            # The identity is about a multiple of the goal, or it leaves the goal free to be zero.
            degree = feasible.relaxed.degree + 2 * bool(obligation.side)
            problem = Problem.of(polynomial_claim(obligation, degree))
            if (found := proof_at(problem, degree, multipliers, deadline)) is None:
                return None
            proof = ConstraintProof(found.claim.degree, found.proof)
        proofs.append(proof)
    claim = ProgramClaim(task.model, tuple(values.values()), task.objective)
    if not (outcome := verify(certificate := Certificate(claim, ProgramProof(tuple(proofs))))):
        return None
    solution = Solution(
        {unknown.name: _number(values, unknown.name) for unknown in task.model.unknowns if not unknown.variables},
        tuple(map(_certificate, obligations, proofs)),
        task.sense * feasible.gain if task.sense else None,
        None if feasible.optimum is None else float(task.sense * feasible.optimum),
        status="feasible",
        certificate=certificate,
        statement=outcome.statement,
        degree=max(0, *(proof.degree - 2 * bool(o.side) for proof, o in zip(proofs, obligations, strict=True))),
    )
    return replace(solution, status="unbounded", note=_unbounded_note(feasible)) if feasible.is_unbounded else solution


def _plain_proof(obligation: Obligation, identity: FoundIdentity, requirement: Requirement) -> ConstraintProof:
    sides = [identity]
    if obligation.sign == "==":
        negated = {number: {m: -c for m, c in cofactor.items()} for number, cofactor in identity.multiples.items()}
        sides.append(replace(identity, multiples=negated))
    degree = max(
        [replace(identity, multiplier=()).degree(requirement), *(part.degree for part in obligation.goal.values())]
    )
    return ConstraintProof(degree, PolynomialProof(tuple((side.record(len(obligation.variables)),) for side in sides)))


def _certificate(obligation: Obligation, proof: ConstraintProof) -> Certificate:
    return Certificate(polynomial_claim(obligation, proof.degree), proof.proof)


def _number(values: Values, name: str) -> Fraction:
    return sum((rational(coefficient) for coefficient, _ in values[name]), Fraction(0))


def _unbounded_note(feasible: Feasible) -> str:
    way = "grow" if feasible.model.task.sense > 0 else "fall"
    if feasible.ray is None:
        return f"The objective seems unbounded: numerically it can {way} without limit. These values are only feasible."
    gaining = (feasible.model.coefficients[n][0] for _, n, _ in sorted(feasible.model.gain) if feasible.ray.free.get(n))
    return (
        f"The objective is unbounded: it can {way} without limit through {' and '.join(dict.fromkeys(gaining))}, so a "
        "constraint is missing. The certificate says only that these values are feasible."
    )
