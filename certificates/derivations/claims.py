"""The two claims that a derivation can prove, and the walk through its steps."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated, Any

from msgspec import Meta

from certificates.data import DataReference, claimed_rows
from certificates.derivations import copies
from certificates.derivations.rules import AnyInference, Moment, ProjectedTable, Setting, Theorem, implies, infer
from certificates.derivations.terms import PROJECTION, Expect, Multiply, Power, TermRelation, Total, shape, shape_of
from certificates.derivations.wording import in_order, notation, relation_text, scope, term_text
from certificates.errors import located, require
from certificates.moments import Points
from certificates.polynomials import variables_text
from certificates.rationals import rational, rational_text, rounded
from certificates.schema import Claim, Record, Rule

# Marcinkiewicz-Zygmund at degree 24 takes under a tenth of this.
MAX_STEPS = 20_000
# Each of these steps reads the whole table.
MAX_MOMENT_STEPS = 40
# Substitutions multiply degrees, which would otherwise grow without end.
MAX_DEGREE = 1_000_000
# Every JSON reader keeps a whole number up to here.
MAX_POINTS = 2**53

NO_DEGREE = (
    "No bound on the degree of a sum-of-squares proof is claimed, because a step does not keep one, as happens "
    "with a multiplier."
)

Degree = Annotated[int, Meta(ge=0, le=MAX_DEGREE)]


class Step(Record, frozen=True):
    """`claim` follows at `degree` or less from the earlier steps numbered `premises`, `by` a rule."""

    claim: TermRelation
    degree: Degree
    by: AnyInference
    premises: tuple[int, ...] = ()


class DerivationProof(Record, frozen=True):
    """Steps, numbered from 0. The last one proves the claim."""

    steps: Annotated[tuple[Step, ...], Meta(min_length=1, max_length=MAX_STEPS)]


class DerivationClaim(Claim, frozen=True, omit_defaults=True, tag="derivation"):
    """In every model in which each of `given` holds, `conclusion` holds, by a derivation of at most this `degree`.

    With `pseudo`, the conclusion also holds under each pseudo-expectation of that degree that satisfies `given`.
    """

    given: tuple[TermRelation, ...]
    conclusion: TermRelation
    degree: Degree
    table: ProjectedTable | None = None
    pseudo: bool = False


class AverageClaim(Claim, frozen=True, tag="average"):
    """E (v.(p[1] + ... + p[n]) / n)^degree <= bound, for n independent draws from a table's points.

    It holds for every v with |v| = 1, or with mean((v.p)^2) = 1 if `whiten`.

    Examples
    --------
    >>> from sosproofs import certify_moments
    >>> from sosproofs.lemmas import chain_on_data
    >>> signs = [[-1.0], [1.0]]
    >>> claim = chain_on_data([certify_moments(signs, 2).certificate], 100, signs).certificate.claim
    >>> claim.n, claim.degree, round(float(rational(claim.bound)), 4)
    (100, 2, 0.01)
    """

    data: DataReference
    points: Points
    n: Annotated[int, Meta(ge=1, le=MAX_POINTS)]
    degree: Annotated[int, Meta(ge=2, le=copies.MAX_DEGREE, multiple_of=2)]
    bound: str
    whiten: bool = False

    def unfolded(self) -> DerivationClaim:
        """Return the same claim in the language of derivations."""
        average = Multiply((rational_text(Fraction(1, self.n)), Total(PROJECTION, str(self.n))))
        conclusion = TermRelation(Expect(Power(average, self.degree)), "<=", self.bound)
        return DerivationClaim((), conclusion, MAX_DEGREE, ProjectedTable(self.data, self.points, self.whiten))


def check(claim: DerivationClaim, proof: DerivationProof, data: Any) -> str:
    """Replay the steps, hold the claim against the last, and return what was proved in words."""
    table = claim.table
    setting = Setting(table, None if table is None else claimed_rows(data, table.data))
    with located("The claim"):
        about_table = PROJECTION in shape_of(*claim.given, claim.conclusion).symbols
        require(table is not None or not about_table, "It mentions the projection, but names no table.")
        # There must be points to draw from. A moment step computes them anyway.
        if table is not None and not any(isinstance(step.by, Moment) for step in proof.steps):
            table.points.cloud(setting.data)
    moment_steps = sum(isinstance(step.by, Moment) for step in proof.steps)
    require(moment_steps <= MAX_MOMENT_STEPS, f"The moment steps are past the limit of {MAX_MOMENT_STEPS}.")
    last = replay(proof, setting)[-1]
    conclude(claim, last)
    return describe(claim, last.is_plain)


def conclude(claim: DerivationClaim, last: Theorem) -> None:
    """Require that a theorem about the claim's table gives the claim."""
    known = {*claim.given, *(() if claim.table is None else claim.table.facts)}
    with located("The claim"):
        require(known.issuperset(last.hypotheses), "The last step rests on a hypothesis that is not given.")
        require(implies(last.conclusion, claim.conclusion), "It is not what the last step shows.")
        require(last.degree <= claim.degree, f"The derivation has degree {last.degree}, not {claim.degree}.")
        if claim.pseudo:
            _check_pseudo(claim, last)


def _check_pseudo(claim: DerivationClaim, last: Theorem) -> None:
    """A pseudo-expectation is not negative on any term of a sum-of-squares proof of its degree."""
    require(last.is_plain, "Only a sum-of-squares proof passes to a pseudo-expectation, and no degree is claimed here.")
    require(claim.conclusion.sign != "<", "A strict inequality does not pass to a pseudo-expectation.")

    symbols, concluded = shape_of(*claim.given, claim.conclusion).symbols, shape_of(claim.conclusion)
    require(concluded.degree <= claim.degree, "The conclusion is past the pseudo-expectation's degree.")
    fixed = not any(shape(symbol).degree and shape(symbol).chance for symbol in symbols)
    require(
        fixed and not concluded.chance and concluded.quantified == concluded.free,
        "A pseudo-expectation is over real unknowns, and its conclusion can be neither random nor for all v.",
    )


def replay(proof: DerivationProof, setting: Setting) -> list[Theorem]:
    """Return the theorem of each step."""
    theorems: list[Theorem] = []
    for number, step in enumerate(proof.steps):
        with located(f"Step {number}"):
            require(all(0 <= cited < number for cited in step.premises), "A premise must be an earlier step.")
            theorem = infer(step.by, [theorems[cited] for cited in step.premises], step.claim, setting)
            require(theorem.degree <= step.degree, f"Its degree is {theorem.degree}, not {step.degree}.")
        theorems.append(theorem)
    return theorems


def describe(claim: DerivationClaim, is_plain: bool = True) -> str:
    """Write the claim in words: its scope, its hypotheses, its conclusion and its notation."""
    with located("The claim"):
        lines = implication(
            claim.given, claim.conclusion, [] if claim.table is None else [_directions(claim.table.whiten)]
        )
        if claim.table is not None:
            lines.append(f"The point p is drawn uniformly, where {claim.table.points.describe(claim.table.data)}.")
        lines += _degree_lines(claim) if is_plain else [NO_DEGREE]
    return "\n".join(lines).strip()


def implication(given: Sequence[TermRelation], conclusion: TermRelation, more: Sequence[str] = ()) -> list[str]:
    """Write the lines of a theorem, with `more` in its scope."""
    ranges = [*scope([*given, conclusion]), *more]
    lines = [f"For {'; '.join(ranges)}:"] if ranges else []
    lines += [f"  {'and' if place else 'if'} {relation_text(relation)}" for place, relation in enumerate(given)]
    lines.append(f"  {'then ' if given else ''}{relation_text(conclusion)}")
    return lines + notation([*given, conclusion])


def _degree_lines(claim: DerivationClaim) -> list[str]:
    """Say what the degree is, which symbols it counts, and what follows for a pseudo-expectation."""
    found = shape_of(*claim.given, claim.conclusion)
    counted = [symbol for symbol in in_order(found.symbols) if shape(symbol).degree]
    line = f"The derivation has degree at most {claim.degree}"
    if counted and (found.general or found.quantified or claim.pseudo):
        line += f" in {variables_text([symbol.name for symbol in counted])}. No other symbol counts towards it"
    lines = [line + "."]
    if not shape_of(*claim.given).quantified.isdisjoint(counted):
        lines.append("A hypothesis for all real values is an axiom at each polynomial that is put in their place.")
    if claim.pseudo:
        left, sign, right = term_text(claim.conclusion.left), claim.conclusion.sign, term_text(claim.conclusion.right)
        lines.append(
            f"So pE[{left}] {sign} pE[{right}] for every pseudo-expectation pE of degree {claim.degree} that satisfies "
            "the hypotheses and their products, whenever those of degree 0 are true."
        )
    return lines


def describe_average(claim: AverageClaim) -> str:
    """Write the claim in words."""
    return (
        f"For {_directions(claim.whiten)}, E[(v.a)^{claim.degree}] <= {rounded(rational(claim.bound), up=True)}, "
        f"where a is the average of {claim.n} points p drawn independently and uniformly, with replacement. "
        f"Here {claim.points.describe(claim.data)}."
    )


def _directions(whiten: bool) -> str:
    return "every direction v scaled to mean((v.p)^2) = 1" if whiten else "every unit direction v"


def check_average(claim: AverageClaim, proof: DerivationProof, data: Any) -> None:
    """Check the derivation of the statement that the claim stands for."""
    check(claim.unfolded(), proof, data)


DERIVATION = Rule(DerivationClaim, DerivationProof, check, describe)
AVERAGE = Rule(AverageClaim, DerivationProof, check_average, describe_average)
