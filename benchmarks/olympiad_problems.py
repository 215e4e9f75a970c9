"""Olympiad-style inequalities, with denominators cleared.

`cyc(...)` is the sum over cyclic shifts of the variables, and `prod(...)` the product. The search was developed on
`DEVELOPMENT`. `HELD_OUT` was written afterwards.
"""

import re
from typing import NamedTuple


class Inequality(NamedTuple):
    name: str
    claim: str
    given: tuple[str, ...]


def _family(letters: str, given: list[str], claims: dict[str, str]) -> list[Inequality]:
    return [
        Inequality(name, _spelled(claim, letters), tuple(_spelled(text, letters) for text in given))
        for name, claim in claims.items()
    ]


def _spelled(text: str, letters: str) -> str:
    """The text with `cyc` and `prod` written out, and ** for powers."""
    while found := list(re.finditer(r"(cyc|prod)\(", text)):
        start, end = found[-1].end(), found[-1].end()
        while text[start - 1 : end].count("(") > text[start - 1 : end].count(")"):
            end += 1
        shifts = [str.maketrans(letters, letters[k:] + letters[:k]) for k in range(len(letters))]
        joined = (" + " if found[-1][1] == "cyc" else "*").join(text[start - 1 : end].translate(s) for s in shifts)
        text = f"{text[: found[-1].start()]}({joined}){text[end:]}"
    return text.replace("^", "**")


THREE = ["a >= 0", "b >= 0", "c >= 0"]
FOUR = [*THREE, "d >= 0"]
TRIANGLE = ["a + b >= c", "b + c >= a", "c + a >= b"]

DEVELOPMENT = [
    *_family("abc", THREE, {
        "nesbitt": "2*cyc(a*(a+b)*(a+c)) >= 3*prod(a+b)",
        "eight-ninths": "9*prod(a+b) >= 8*cyc(a)*cyc(a*b)",
        "schur-5": "cyc(a^3*(a-b)*(a-c)) >= 0",
        "iran-1996": "4*cyc(a*b)*cyc((a+b)^2*(a+c)^2) >= 9*prod((a+b)^2)",
        "cyclic-cubic": "4*cyc(a)^3 >= 27*(cyc(a^2*b) + a*b*c)",
        "cyclic-quintic": "cyc(a^5) >= cyc(a^4*b)",
        "apmo-2004": "prod(a^2+2) >= 9*cyc(a*b)",
        "mixed-degrees": "cyc(a^2) + 2*a*b*c + 1 >= 2*cyc(a*b)",
        "quadratic-product": "prod(a^2+a*b+b^2) >= cyc(a*b)^3",
        "cyclic-octic": "cyc(a^8) >= cyc(a^5*b^2*c)",
        "boundary-irrational": "cyc(a)^5 >= 12*cyc(a^4*(b+c))",
    }),
    *_family("abc", [*THREE, "a + b + c == 3"], {
        "sum-cyclic": "cyc(a^2*b) + a*b*c <= 4",
        "sum-product": "a*b*c*cyc(a^2) <= 3",
        "sum-boundary": "prod(a^2-a*b+b^2) <= 12",
        "sum-reciprocal-squares": "cyc(a^2*b^2) >= a^2*b^2*c^2*cyc(a^2)",
        "sum-cauchy-reverse": "2*cyc(a*(1+c^2)*(1+a^2)) >= 3*prod(1+a^2)",
        "sum-difference": "4*prod((a-b)^2) <= 27",
        "sum-two-cyclic": "cyc(a^2*b)*cyc(a*b) <= 9",
    }),
    *_family("abc", [*THREE, "a*b*c == 1"], {
        "product-squares": "cyc(a^2) >= cyc(a)",
        "product-pairs": "prod(a+b) >= 4*(cyc(a) - 1)",
        "imo-2000": "prod(a*b-b+1) <= 1",
        "product-schur": "cyc(a^2) + 3 >= 2*cyc(a*b)",
        "product-cyclic": "cyc(a^2*c) >= cyc(a)",
        "product-reciprocals": "cyc((1+a+b)*(1+b+c)) <= prod(1+a+b)",
    }),
    *_family("abc", [*THREE, "cyc(a*b) == 3"], {
        "pairs-cubes": "cyc(a^3) + 7*a*b*c >= 10",
        "pairs-reciprocals": "2*cyc((a^2+1)*(b^2+1)) >= 3*prod(a^2+1)",
    }),
    *_family("abc", [*THREE, "cyc(a^2) == 3"], {
        "sphere-cyclic": "cyc(a*b^2) <= 2 + a*b*c",
        "sphere-reciprocals": "cyc((2-a)*(2-b)) >= 3*prod(2-a)",
        "sphere-pairs": "cyc(a) >= cyc(a^2*b^2)",
    }),
    *_family("abc", [*THREE, "cyc(a^2) + a*b*c == 4"], {"usamo-2001": "cyc(a*b) - a*b*c <= 2"}),
    *_family("abc", TRIANGLE, {
        "imo-1983": "cyc(a^2*b*(a-b)) >= 0",
        "triangle-ratios": "3*cyc(a^2*c) >= 2*cyc(a^2*b) + 3*a*b*c",
    }),
    *_family("abc", [], {"real-sextic": "3*prod(a^2+a*b+b^2) >= cyc(a)^2*cyc(a*b)^2"}),
    *_family("abcd", FOUR, {
        "turkevich": "cyc(a^4) + 2*a*b*c*d >= cyc(a^2*b^2) + a^2*c^2 + b^2*d^2",
        "maclaurin": "cyc(a)^3 >= 16*cyc(a*b*c)",
        "shapiro-4": "cyc(a*(c+d)*(d+a)*(a+b)) >= 2*prod(a+b)",
    }),
    *_family("abcd", [*FOUR, "cyc(a) == 4"], {
        "four-cyclic": "cyc(a^2*b*c) <= 4",
        "four-shortlist": "27*cyc(a*b*c) <= 64 + 44*a*b*c*d",
        "four-product": "prod(1+3*a) <= 125 + 131*a*b*c*d",
    }),
    *_family("abcd", [*FOUR, "a*b*c*d == 1"], {"four-reciprocals": "cyc((1+a)^2*(1+b)^2*(1+c)^2) >= prod((1+a)^2)"}),
]  # fmt: skip

POSITIVE = ["a > 0", "b > 0", "c > 0"]

HELD_OUT = [
    *_family("abc", THREE, {
        "squares-over-sums": "2*cyc(a^2*(b+c)*(c+a)) >= cyc(a)*prod(a+b)",
        "cubes-over-trinomials": "3*cyc(a^3*(b^2+b*c+c^2)*(c^2+c*a+a^2)) >= cyc(a)*prod(a^2+a*b+b^2)",
        "trinomial-reciprocals": "cyc(a)^2*cyc((a^2+a*b+b^2)*(b^2+b*c+c^2)) >= 9*prod(a^2+a*b+b^2)",
        "minus-trinomials": "cyc(a^2*(c^2-c*a+a^2)*(a^2-a*b+b^2)) >= 2*prod(a^2-a*b+b^2)",
        "weighted-nesbitt": "cyc(a*(c+2*a)*(a+2*b)) >= prod(a+2*b)",
        "squared-ratios": "4*cyc(a^2*(b+c)^2*(c+a)^2) >= 3*prod((a+b)^2)",
        "shifted-squares": "cyc(a)*cyc(a*(b+2*c)^2*(c+2*a)^2) >= prod((a+2*b)^2)",
        "cyclic-septic": "cyc(a^5*b^2) >= a*b*c*cyc(a^3*b)",
        "ones-and-threes": "prod(a^2+3) >= 4*(cyc(a)+1)^2",
        "cubes-and-pairs": "prod(a^3+1) >= prod(a^2*b+1)",
    }),
    *_family("abc", [*THREE, "cyc(a) == 3"], {
        "sum-over-pairs": "2*cyc(a*(b*c+1)*(c*a+1)) >= 3*prod(a*b+1)",
        "sum-plus-one": "cyc((a+1)*(c^2+1)*(a^2+1)) >= 3*prod(a^2+1)",
        "sum-squares-product": "32*prod(a^2+b^2) <= 729",
        "sum-six-minus": "5*cyc((6-a*b)*(6-b*c)) <= 3*prod(6-a*b)",
        "sum-cubic-cyclic": "256*cyc(a^3*b) <= 2187",
        "sum-harmonic": "8*cyc(a*b) + 9*a*b*c >= 10*a*b*c*cyc(a^2)",
    }),
    *_family("abc", [*POSITIVE, "a*b*c == 1"], {
        "product-twos": "cyc((2+a)*(2+b)) <= prod(2+a)",
        "product-shifted": "4*cyc(a*(c+1)) >= 3*prod(a+1)",
        "product-vasc": "cyc(a)*cyc(a*b) + 6 >= 5*cyc(a)",
        "product-squared": "4*cyc((1+a)^2*(1+b)^2) >= 3*prod((1+a)^2)",
        "product-cyclic-sum": "2*cyc(a^2*c) >= cyc(a) + cyc(a*b)",
        "product-fifths": "prod(a^2+b^2) >= prod(a+b)",
    }),
    *_family("abc", [*THREE, "cyc(a*b) == 3"], {
        "pairs-shifted": "prod(a+2) >= 27",
        "pairs-sums": "cyc((a^2+b^2+1)*(b^2+c^2+1)) <= prod(a^2+b^2+1)",
        "pairs-cyclic": "cyc(a^3) + cyc(a^2*b) >= 6",
    }),
    *_family("abc", [*THREE, "cyc(a^2) == 3"], {
        "sphere-ratios": "2*cyc((1+a*b)*(1+b*c)) >= 3*prod(1+a*b)",
        "sphere-quartic": "cyc(a^3*b) <= 3",
        "sphere-cubes": "cyc(a^3*(b+c)) <= 6",
        "sphere-fours": "cyc((4-a^2*b^2)*(4-b*c)) >= 27",
    }),
    *_family("abc", TRIANGLE, {
        "triangle-squared-ratios": "2*cyc(a^4*c^2) >= cyc(a^4*b^2) + 3*a^2*b^2*c^2",
        "triangle-area": "27*a^2*b^2*c^2 >= cyc(a)^3*prod(a+b-c)",
        "triangle-walker": "3*cyc(a^2*b)*cyc(a*b^2) >= a*b*c*cyc(a)^3",
    }),
    *_family("abcd", FOUR, {
        "four-neighbours": "2*cyc(a^2*(b+c)*(c+d)*(d+a)) >= cyc(a)*prod(a+b)",
        "four-triples": "3*cyc(a*(a+c+d)*(a+b+d)*(a+b+c)) >= 4*prod(a+b+c)",
        "four-products": "prod(a+b) >= cyc(a)*cyc(a*b*c)",
    }),
    *_family("abcd", [*FOUR, "cyc(a) == 4"], {
        "four-plus-one": "cyc((a+1)*(c^2+1)*(d^2+1)*(a^2+1)) >= 4*prod(a^2+1)",
        "four-elevens": "3*cyc((11+a^2)*(11+b^2)*(11+c^2)) <= prod(11+a^2)",
        "four-squares": "3*cyc(a^2) + 4*a*b*c*d >= 16",
    }),
    *_family("abcd", [*FOUR, "a*b*c*d == 1"], {"four-threes": "cyc((3+a)*(3+b)*(3+c)) <= prod(3+a)"}),
    *_family("abcd", [*FOUR, "cyc(a^2) == 4"], {"four-sphere": "cyc(a*b*c) + 4 >= 8*a*b*c*d"}),
]  # fmt: skip
