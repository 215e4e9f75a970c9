"""The answer about a claim with expectations or sums: a derivation, or a finite model."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from certificates import verify
from certificates.derivations import NO_DEGREE, ModelCounterexample, relation_text, rules, shape, shape_of
from sosproofs.derivations.typesetting import relation_latex
from sosproofs.prover.results import Decision

# The means of squares that are shown on a screen, and the characters of each.
SHOWN_STEPS, SHOWN_LENGTH = 8, 240


@dataclass(frozen=True, repr=False)
class AveragedDecision(Decision):
    """A `Decision` whose certificate is a derivation or a finite model."""

    @cached_property
    def statement(self) -> str:
        """Return the kernel's words. Whether they claim a degree depends on the proof, so it is replayed."""
        return "" if self.certificate is None else verify(self.certificate).statement

    @property
    def degree(self) -> int | None:
        """Return the degree of the proof, if it is a sum-of-squares proof."""
        if not self or self.certificate is None or NO_DEGREE in self.statement:
            return None
        return int(self.certificate.claim.degree)

    @property
    def counterexample(self) -> dict[str, Any] | None:
        """Return the value of each symbol in a model where the claim fails.

        A number is a `Fraction`. An array or a random symbol has a tuple of them, and ``"probabilities"`` has the
        chance of each outcome.
        """
        if self.certificate is None or not isinstance(claim := self.certificate.claim, ModelCounterexample):
            return None
        symbols = {symbol.name: shape(symbol) for symbol in shape_of(*claim.given, claim.conclusion).symbols}
        found: dict[str, Any] = {}
        for name, texts in sorted(claim.values.items()):
            is_list = symbols[name].chance or symbols[name].general
            found[name] = _Values(map(Fraction, texts)) if is_list else Fraction(texts[0])
        if any(symbol.chance for symbol in symbols.values()):
            found["probabilities"] = _Values(map(Fraction, claim.probabilities))
        return found

    def __repr__(self) -> str:
        return "<proved>" if self and self.degree is None else super().__repr__()

    def __str__(self) -> str:
        if self.certificate is None:
            return super().__str__()
        lines = [f"{self.verdict}: {self.statement}", *([f"Note: {self.note}"] if self.note else [])]
        if means := self._means():
            lines.append("The proof rests on these means of squares, hypotheses and equations:")
            shown = means[:SHOWN_STEPS]
            lines += [f"  {text[:SHOWN_LENGTH]}..." if len(text) > SHOWN_LENGTH else f"  {text}" for text in shown]
            if len(means) > SHOWN_STEPS:
                lines.append(f"  ({len(means) - SHOWN_STEPS} more. The LaTeX export has the whole proof.)")
        return "\n".join(lines)

    def _means(self) -> list[str]:
        steps = getattr(self.certificate and self.certificate.proof, "steps", ())
        means = {number for number, step in enumerate(steps) if isinstance(step.by, rules.Average)}
        inner = {premise for number in means for premise in steps[number].premises}
        return [relation_text(steps[number].claim) for number in sorted(means - inner)]

    def _repr_latex_(self) -> str | None:
        if self.certificate is None:
            return None
        claim = self.certificate.claim
        lines = [rf"\textbf{{{'Proved' if self else 'False'}: }} {relation_latex(claim.conclusion)}"]
        lines += [rf"\text{{given }} {relation_latex(hypothesis)}" for hypothesis in claim.given]
        return "$$\\begin{aligned}\n" + " \\\\\n".join(f"&{line}" for line in lines) + "\n\\end{aligned}$$"


class _Values(tuple[Fraction, ...]):
    """A tuple of fractions that prints as one would write it."""

    def __str__(self) -> str:
        return f"({', '.join(map(str, self))})"
