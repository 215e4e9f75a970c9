"""Write claims that are composed from our own inequalities, as JSON Lines for olympiad.py.

    python benchmarks/composed.py [--seed N] [--count N] > composed.jsonl

A claim is the product or the sum of two inequalities in separate variables, or one inequality with an expression in
place of each variable. Each is true, and is no harder for a person than its parts.
"""

import argparse
import json
import random
from functools import partial

import stated_problems
from olympiad_problems import DEVELOPMENT

from certificates.expressions import Comparison, expression_text, formulas_text, operations_in
from sosproofs.algebra import Reader, read_claim
from sosproofs.algebra.trees import rewritten_formula, substituted

# Each is positive where its variables are. The second letter is the variable after the first, in a cycle.
SUBSTITUTIONS = ("{0}^2", "{0}^3", "1/{0}", "sqrt({0})", "{0}^2 + 1/9", "{0}*{1}", "{0} + {1}", "{0}/(1 + {0}^2)*8")


def has_positive_sides(claim):
    """Return whether a claim compares two expressions in three positive variables, with no minus sign in either."""
    (goal, *others), positive = claim.goals, [Comparison(name, ">", "0") for name in "abc"]
    if others or not isinstance(goal, Comparison) or claim.variables != ("a", "b", "c"):
        return False
    sides = goal.left, goal.right
    is_weak = goal.sign in (">=", "<=") and "0" not in sides
    return is_weak and set(positive) <= set(claim.given) and all(o.op != "-" for o in operations_in(sides))


def replaced(claim, texts):
    """Return the larger side, the smaller side and the hypotheses, with an expression for each variable."""
    reader = Reader(texts)
    rewrite = partial(substituted, values=dict(zip(claim.variables, map(reader.expression, texts), strict=True)))
    goal = rewritten_formula(claim.goals[0], rewrite)
    sides = (goal.left, goal.right) if goal.sign == ">=" else (goal.right, goal.left)
    return *map(expression_text, sides), [formulas_text([rewritten_formula(f, rewrite)]) for f in claim.given]


def composed(seeds, draw):
    """Return the name, the claim and the hypotheses of one random composition."""
    (name, first), (other, second) = draw.choices(seeds, k=2)
    if draw.random() < 0.5:
        form = draw.choice(SUBSTITUTIONS)
        larger, smaller, given = replaced(first, [form.format(*pair) for pair in ("ab", "bc", "ca")])
        return f"{name}@{form.format('a', 'b')}".replace(" ", ""), f"{larger} >= {smaller}", ["a, b, c > 0", *given[3:]]
    operator = draw.choice("**+")
    (a, b, given), (c, d, more) = replaced(first, list("abc")), replaced(second, list("xyz"))
    return f"{name}{operator}{other}", f"({a}) {operator} ({c}) >= ({b}) {operator} ({d})", [*given, *more]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=40)
    arguments = parser.parse_args()
    own = (*DEVELOPMENT, *stated_problems.FRACTIONS, *stated_problems.ROOTS)
    seeds = [(one.name, claim) for one in own if has_positive_sides(claim := read_claim(one.claim, one.given))]
    draw = random.Random(arguments.seed)
    for _ in range(arguments.count):
        name, claim, given = composed(seeds, draw)
        print(json.dumps({"name": name, "claim": claim, "given": given, "holds": True}))


if __name__ == "__main__":
    main()
