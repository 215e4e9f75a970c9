"""Fuzz the claim parser: python fuzz/claims.py -max_total_time=120 -timeout=10 -rss_limit_mb=1500

Any text must be refused with an InputError, or be read as a problem that the kernel can state and that reads back as
itself once printed. Needs atheris.
"""

import logging
import sys

import atheris

with atheris.instrument_imports(include=["sosproofs", "certificates"]):
    from certificates import InputError
    from certificates.polynomials import Implication, polynomial_text
    from certificates.polynomials.statements import implication_text
    from sosproofs.algebra import Reader, read_problem, relation_latex

# Half of the inputs are strung from these, which gets past the tokeniser.
PIECES = (
    *("x", "y", "z", "xy", "x1", "λ", "0", "1", "2", "9", "99", "200", ".5", "1e9", "1e-400", "9" * 50, "²", "⁹⁹"),
    *("+", "-", "*", "/", "^", "**", "(", "(", ")", ")", " ", "(x+y+z+1)", ">=", "<", "=", "!=", "≤", ",", " and "),
)
# Longer output is not read back, to keep the fuzzer quick.
READ_BACK = 5000


def read_one(data: bytes) -> None:
    if data[:1] < b"\x80":
        text = "".join(PIECES[byte % len(PIECES)] for byte in data[1:]) + ">= 0"
    else:
        text = data[1:].decode("utf-8", "surrogateescape")
    try:
        problem = read_problem(text)
    except InputError:
        return
    implication_text(Implication(*problem.records))
    for goal in problem.goals:
        printed = polynomial_text(goal.polynomial, problem.variables)
        if not relation_latex(goal, problem.variables).isascii():
            raise AssertionError(f"The LaTeX of {text!r} is not ASCII.")
        if len(printed) < READ_BACK and Reader([printed], problem.variables).polynomial(printed) != goal.polynomial:
            raise AssertionError(f"{text!r} prints as {printed!r}, which reads as something else.")


if __name__ == "__main__":
    logging.disable()
    atheris.Setup(sys.argv, read_one)
    atheris.Fuzz()
