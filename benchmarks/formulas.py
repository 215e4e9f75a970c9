"""Generate formulas from the grammar, and compare their fitted values with those of R's ``lm``. Needs Rscript.

    python benchmarks/formulas.py --count 500 --seed 0

Both programs read the same CSV file. A formula may be refused. The exit status is 1 if one is fitted by both, and
differently.
"""

import argparse
import csv
import logging
import random
import subprocess
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

from algorithm.recipes import infer_recipe
from certificates import Dataset, InputError
from sosproofs_cli.tables import open_table

ROWS = 400
# Fitted values agree if they are this close. Every target has a spread near 1.
TOLERANCE = 1e-6

NUMBERS = ("x", "z", "w", "k")
CATEGORIES = (
    *("f", "g", "h", "s", "flag", "other", "factor(k)", "as.factor(k)", "factor(flag)", "C(factor(g))"),
    *("relevel(factor(k), ref = 2)", "relevel(factor(k), ref = '3')", "relevel(factor(f), 3)"),
    *("relevel(factor(f), ref = 'b')", "C(factor(k), base = 2)"),
)
TARGETS = ("y",) * 12 + ("log(y)", "sqrt(y)", "I(y - z)", "y/w", "scale(y)", "I(y > 9)")

# Prints one line for each formula: its fitted values, or nothing if R refuses it.
LM = """
a <- commandArgs(TRUE); table <- read.csv(a[1])
for (text in readLines(a[2])) {
  fit <- tryCatch(suppressWarnings(lm(as.formula(text), table, na.action = na.fail)), error = function(e) NULL)
  cat(if (!is.null(fit) && !anyNA(fitted(fit))) sprintf("%.17g", fitted(fit)), "\\n")
}
"""


class Grammar:
    """Draws formulas. Brackets are left to chance, so that the rules of precedence are tested too."""

    def __init__(self, seed: int) -> None:
        self._random = random.Random(seed)

    def formula(self) -> str:
        if self._random.random() < 0.2:
            return f"y ~ {self._random.choice(['0 + ', ''])}{self._interactions()}"
        terms = self._terms(self._random.choice([1, 2, 2, 3, 3]))
        form = self._random.choice(["{}"] * 37 + [". + {}", ". - {}", "(. - s - f - k - h)^2 + {}"])
        return f"{self._random.choice(TARGETS)} ~ {form.format(terms)}"

    def _interactions(self) -> str:
        """Return interactions that lack their main effects, where R's choice of columns is hardest to foresee."""
        sizes = self._random.choices([1, 2, 2, 2, 3, 3, 4], k=self._random.randint(2, 5))
        return " + ".join(":".join(self._random.sample([*NUMBERS[:3], *CATEGORIES[:5]], size)) for size in sizes)

    def _terms(self, depth: int) -> str:
        if depth == 0 or self._random.random() < 0.15:
            return self._factor()
        left, right = self._terms(depth - 1), self._terms(depth - 1)
        sign = self._random.choice([" + "] * 6 + [":"] * 3 + ["*"] * 3 + ["/", " %in% ", " - "])
        forms = [f"{left}{sign}{right}"] * 8 + [f"({left}{sign}{right})"] * 8 + [f"({left} + {right})^2"] * 2
        constants = [f"({left} - 1)", f"(0 + {left})", f"{left} + 0", f"(1 + {left})", f"-1 + {left}", f"{left} - 0"]
        return self._random.choice([*forms, *self._random.sample(constants, 3), f"{left} + -{right}"])

    def _factor(self) -> str:
        kind = self._random.random()
        if kind < 0.35:
            return self._random.choice(NUMBERS)
        if kind < 0.75:
            return self._random.choice(CATEGORIES[:6] if self._random.random() < 0.7 else CATEGORIES)
        if kind < 0.85:
            return self._random.choice(["I({})", "I({})", "({})", "factor({})"]).format(self._condition(1))
        if kind < 0.89:
            return f"poly({self._random.choice(NUMBERS)}, 2{self._random.choice(['', ', raw = TRUE'])})"
        return f"I({self._arithmetic(2)})" if kind < 0.94 else self._call(1)

    def _condition(self, depth: int) -> str:
        if depth and self._random.random() < 0.4:
            form = self._random.choice(["{} & {}", "({} | {})", "!{} & {}", "!({} & {})"])
            return form.format(self._condition(0), self._condition(0))
        comparison = f"{self._arithmetic(depth)} {self._random.choice(['>', '<', '>=', '<='])} 1"
        others = ["f == 'b'", "g != 'u'", "k == 2", "flag", "flag == TRUE", "flag != other"]
        return self._random.choice([comparison] * 6 + others)

    def _arithmetic(self, depth: int) -> str:
        if depth == 0:
            return self._random.choice(NUMBERS)
        left, right = self._arithmetic(depth - 1), self._arithmetic(depth - 1)
        forms = [
            "{} + {}",
            "{} - {}",
            "{} * {}",
            "({} - {})",
            "{} / w",
            "-{}^2",
            "{}**2.0",
            "{} * flag",
            "2 * {} - 1",
            "{} * (z > 0)",
        ]
        return self._random.choice([*(form.format(left, right) for form in forms), self._call(depth - 1)])

    def _call(self, depth: int) -> str:
        forms = ["abs({})", "sin({})", "cos({})", "asinh({})", "scale({})", "floor({})", "pmax({}, 1)", "pmin({}, z)"]
        forms += ["log(w)", "log(w, 2)", "log10(w)", "log1p(k)", "sqrt(w)", "exp(x)", "as.numeric(flag)", "abs(flag)"]
        return self._random.choice(forms).format(self._arithmetic(depth))


def write_table(path: Path, seed: int) -> None:
    """Write numbers, a count, text and logical columns. The order of the levels of s depends on R's locale."""
    rng = np.random.default_rng(seed)
    columns = {"x": rng.normal(size=ROWS), "z": rng.normal(size=ROWS), "w": rng.uniform(0.5, 3, ROWS)}
    columns |= {"y": rng.uniform(5, 12, ROWS), "k": rng.choice([0, 2, 3, 10], ROWS)}
    levels = {"f": "abc", "g": "uv", "h": "pq", "s": ["apple", "Banana", "cherry"]}
    levels |= dict.fromkeys(["flag", "other"], ("TRUE", "FALSE"))
    columns |= {name: rng.choice(list(texts), ROWS) for name, texts in levels.items()}
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([columns, *zip(*(c.tolist() for c in columns.values()), strict=True)])


def fitted_by_r(table: Path, formulas: list[str]) -> list[np.ndarray | None]:
    listed = table.with_name("formulas.txt")
    listed.write_text("".join(f"{formula}\n" for formula in formulas))
    script = table.with_name("lm.R")
    script.write_text(LM)
    lines = subprocess.run(["Rscript", script, table, listed], capture_output=True, text=True, check=True).stdout
    return [np.array(line.split(), float) if line.strip() else None for line in lines.splitlines()]


def fitted_by_us(table, formula: str) -> np.ndarray:
    data = Dataset.from_table(table, infer_recipe(table, formula=formula))
    x = data.x / np.maximum(np.linalg.norm(data.x, axis=0), 1e-300)
    return x @ np.linalg.lstsq(x, data.y, rcond=1e-10)[0]


def compare(count: int, seed: int) -> list[tuple[str, str, str]]:
    """Return each formula with its outcome, and our message if we refuse it."""
    grammar, formulas, outcomes = Grammar(seed), {}, []
    while len(formulas) < count:
        formulas[grammar.formula()] = None
    with tempfile.TemporaryDirectory() as folder:
        write_table(path := Path(folder, "table.csv"), seed)
        table = open_table(path)
        for formula, theirs in zip(formulas, fitted_by_r(path, list(formulas)), strict=True):
            try:
                ours = fitted_by_us(table, formula)
            except InputError as error:
                outcomes.append((formula, "refused by both" if theirs is None else "refused by us alone", str(error)))
                continue
            if theirs is None:
                outcomes.append((formula, "refused by R alone", ""))
            else:
                outcomes.append((formula, "same" if np.abs(ours - theirs).max() < TOLERANCE else "different", ""))
    return outcomes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    outcomes = compare(options.count, options.seed)
    for formula, outcome, message in outcomes:
        if outcome != "same":
            print(f"{outcome}: {formula}    {message[:70]}")
    counts = Counter(outcome for _, outcome, _ in outcomes)
    print(", ".join(f"{outcome}: {count}" for outcome, count in {"same": 0, "different": 0, **counts}.items()))
    raise SystemExit(counts["different"] > 0)


if __name__ == "__main__":
    main()
