"""A certificate about polynomials or stated claims as a person reads it: the claim and its proof, in text or LaTeX."""

from certificates import Certificate
from certificates.checker import statement_of
from certificates.expressions import StatedClaim, domain_of
from certificates.polynomials import Arithmetic
from sosproofs.algebra.arguments import Line, argument_lines
from sosproofs.algebra.identities import identity_lines
from sosproofs.algebra.notation import LATEX, TEXT, ProofNotation
from sosproofs.algebra.printing import expression_latex, formulas_latex, polynomial_latex, relation_latex
from sosproofs.algebra.problem import Problem

# Lines of a proof by cases that are shown on a screen.
SHOWN_LINES = 80


def certificate_text(certificate: Certificate) -> str:
    """Return the claim in words, and then its proof."""
    lines = ["  " * (depth + 1) + line for depth, line in _lines(certificate, TEXT)]
    return "\n".join([statement_of(certificate), *lines])


def certificate_latex(certificate: Certificate) -> str:
    """Return the claim and its proof, as an ``aligned`` block for LaTeX's math mode."""
    claim, is_false = certificate.claim, certificate.kind.endswith("counterexample")
    if certificate.kind == "not-sos":
        polynomial = polynomial_latex(Arithmetic(len(claim.variables)).read(claim.polynomial).value, claim.variables)
        heading = [rf"{polynomial} \text{{ is not a sum of squares.}}"]
    else:
        if isinstance(claim, StatedClaim):
            given, goals = (
                formulas_latex(list(dict.fromkeys([*claim.given, *domain_of(claim)]))),
                formulas_latex(claim.goals),
            )
        else:
            problem = Problem.of(claim)
            given, goals = (
                r",\quad ".join(relation_latex(c, claim.variables) for c in cs) for cs in (problem.given, problem.goals)
            )
        heading = [
            rf"\textbf{{{'False' if is_false else 'Proved'}: }} {goals}",
            *[rf"\text{{given }} {given}"] * bool(given),
        ]
    if is_false and (point := certificate.claim.point):
        values = (" = ".join(map(expression_latex, pair)) for pair in zip(claim.variables, point, strict=True))
        heading.append(r"\text{It fails at } " + r",\ ".join(values))
    lines = [*heading, *(r"\quad " * depth + line for depth, line in _lines(certificate, LATEX))]
    return "\\begin{aligned}\n" + " \\\\\n".join(f"&{line}" for line in lines) + "\n\\end{aligned}"


def _lines(certificate: Certificate, notation: ProofNotation) -> list[Line]:
    words = notation.words.format
    if certificate.kind == "not-sos":
        return [(0, words("A linear functional is negative on it, and on no square that it could hold."))]
    if certificate.kind == "polynomial":
        return list(identity_lines(Problem.of(certificate.claim), certificate.proof, notation))
    lines = argument_lines(certificate.claim, certificate.proof, notation) if certificate.kind == "expression" else []
    if len(lines) > SHOWN_LINES:
        return [
            *lines[:SHOWN_LINES],
            (0, words(f"({len(lines) - SHOWN_LINES} more lines. The LaTeX export has them all.)")),
        ]
    return lines
