"""The search for the pseudo-expectation that gives a polynomial its least value, and for an exact one near it."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from flint import fmpq

from certificates import Certificate, InputError, verify
from certificates.polynomials import Functional, PseudoExpectationClaim, terms_of
from sosproofs.algebra import Condition
from sosproofs.identities.constants import PROGRAM_SHARE
from sosproofs.identities.coordinates import Coordinates
from sosproofs.identities.implied import implied_ideal
from sosproofs.identities.moments import MomentProgram, Moments, monomials_up_to
from sosproofs.identities.polynomials import SparsePolynomial, degree_of, sparse_polynomial, to_exponents, to_terms
from sosproofs.identities.requirement import Requirement
from sosproofs.limits import Deadline, Limits, OutOfTime, TooLarge
from sosproofs.linear import fraction
from sosproofs.prover.expectations import MomentQuestion
from sosproofs.prover.results import PseudoExpectation
from sosproofs.prover.search.decision import proof_at
from sosproofs.sdp.integers import whole_numbers
from sosproofs.sdp.program import ONE

# Unless it is asked for, an exact pseudo-expectation is sought up to this side of the moment matrix, for these seconds.
CHEAP_EXACT_SIDE = 300
CHEAP_EXACT_SECONDS = 5
# Finding the equalities that the hypotheses imply may take this share of the time.
IMPLIED_SHARE = 0.5

STRONGER = (
    "The program of this degree was out of reach, so the pseudo-expectation also satisfies equalities that the "
    "hypotheses imply only at a higher degree. Its value may be above the least."
)
NOT_EXACT = "No rational moments that the kernel accepts were found, so these are numerical."


def relax(
    question: MomentQuestion, limits: Limits, deadline: Deadline, report: Callable[[PseudoExpectation], None]
) -> PseudoExpectation | None:
    """Solve in coordinates of size one, and carry the moments back exactly. Return None if time runs out."""
    search = _ExpectationSearch(question, limits.degree_for(question.problem), deadline)
    try:
        program, moments, note = search.numerical()
    except OutOfTime:
        return None
    found = search.answer(search.outward(moments), note=note)
    is_cheap = math.comb(moments.count + moments.degree // 2, moments.count) <= CHEAP_EXACT_SIDE
    if not (is_cheap if question.exact is None else question.exact):
        return found
    report(found := replace(found, note=f"{note} {NOT_EXACT}".strip()))
    if not question.exact:
        deadline = deadline.share(min(PROGRAM_SHARE, CHEAP_EXACT_SECONDS / max(deadline.seconds, CHEAP_EXACT_SECONDS)))
    with suppress(OutOfTime, TooLarge):
        for values in map(search.outward, program.exact_candidates(deadline)):
            if verify(certificate := search.certificate(values, program.factors)):
                return search.answer(values, certificate, note)
    return found


class _ExpectationSearch:
    def __init__(self, question: MomentQuestion, degree: int, deadline: Deadline) -> None:
        self.problem, self.averages, self.degree, self.deadline = question.problem, question.averages, degree, deadline
        self.count, self.objective = len(self.problem.variables), sparse_polynomial(self.problem.goals[0].polynomial)
        outer = replace(Requirement.of(self.count, {ONE: self.objective}, self.problem.given), averages=self.averages)
        self.pointwise = tuple(c for number, c in enumerate(self.problem.given) if number not in self.averages)
        self.coordinates = Coordinates.of(self.problem)
        self.requirement = self.coordinates.requirement(outer)

    def numerical(self) -> tuple[MomentProgram, Moments, str]:
        """Return the first program that is solved, its moments, and a note if it asks for more than the question does.

        Further equalities make a program smaller and give it an interior. They come first if any answer will do.
        """
        obstacle: type[Exception] | None = None
        has_objective = degree_of(self.objective) > 0
        for is_stronger in (False, True) if has_objective else (True, False):
            share = self.deadline
            if self.requirement.equalities and is_stronger != has_objective:
                share = self.deadline.share(PROGRAM_SHARE)
            try:
                for program in self._programs(is_stronger, share):
                    if (moments := program.least(share)) is not None:
                        return program, moments, STRONGER if is_stronger and has_objective else ""
                    share.check()
            except (TooLarge, OutOfTime) as error:
                obstacle = obstacle if is_stronger else type(error)
        if obstacle is OutOfTime:
            raise OutOfTime
        if obstacle is TooLarge:
            raise InputError(f"The relaxation of degree {self.degree} is too large. Lower the degree.")
        raise InputError(self._reason())

    def outward(self, moments: Moments) -> SparsePolynomial:
        """Return the value on every monomial in the user's variables."""
        monomials = monomials_up_to(range(self.count), self.degree)
        return {m: moments(self.coordinates.polynomial({m: fmpq(1)})) for m in monomials}

    def answer(
        self, values: SparsePolynomial, certificate: Certificate | None = None, note: str = ""
    ) -> PseudoExpectation:
        """Return the pseudo-expectation with these moments."""
        moments = {to_exponents(monomial, self.count): fraction(value) for monomial, value in values.items()}
        return PseudoExpectation(self.problem.variables, self.degree, moments, certificate, note)

    def certificate(self, values: SparsePolynomial, factors: int) -> Certificate:
        """Write exact moments as an unchecked certificate."""
        claim = PseudoExpectationClaim(
            self.problem.variables,
            tuple(condition.relation for condition in self.pointwise),
            tuple(self.problem.given[number].relation for number in sorted(self.averages)),
            terms_of(self.problem.goals[0].polynomial),
            str(sum((c * values[monomial] for monomial, c in self.objective.items()), fmpq(0))),
            self.degree,
            factors,
        )
        whole = {m: fmpq(value) for m, value in zip(values, whole_numbers(values.values()), strict=True) if value}
        return Certificate(claim, Functional(to_terms(whole, self.count)))

    def _programs(self, is_stronger: bool, deadline: Deadline) -> Iterator[MomentProgram]:
        if not is_stronger:
            yield MomentProgram(self.requirement, self.degree)
        elif (ideal := implied_ideal(self.requirement, self.degree, deadline.share(IMPLIED_SHARE))) is not None:
            yield MomentProgram(self.requirement, self.degree, ideal=ideal)

    def _reason(self) -> str:
        """Say why nothing was found. The hypotheses are called contradictory only if the kernel has seen a proof."""
        absurd = Condition(self.problem.goals[0].polynomial * 0 - 1, ">=")
        with suppress(OutOfTime, TooLarge):
            refutation = replace(self.problem, given=self.pointwise, goals=(absurd,))
            if self.pointwise and proof_at(refutation, self.degree, False, self.deadline.share(PROGRAM_SHARE)):
                return (
                    f"There is no pseudo-expectation of degree {self.degree}: the hypotheses contradict each other, "
                    'by a proof of that degree. prove("-1 >= 0", given) shows it.'
                )
        causes = ["the objective may be unbounded at this degree"] if degree_of(self.objective) else []
        causes += ["the constraints may contradict each other"] if self.problem.given else []
        return (
            f"No least pseudo-expectation of degree {self.degree} was found: {', '.join(causes)}, or the solver "
            "may have failed. Add a bound on the variables, or change the degree."
        )
