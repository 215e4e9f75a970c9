"""From a table's single rows to a proved bound on averages of n of them, beside a simulation.

Run it with no arguments: python examples/averages_of_a_table.py
"""

import numpy as np

from certificates import verify
from sosproofs import certify_moments
from sosproofs.lemmas import chain_on_data

SAMPLES = 100_000


def main() -> None:
    rng = np.random.default_rng(0)
    table = rng.exponential(size=(2000, 5))
    second, fourth = (certify_moments(table, degree) for degree in (2, 4))
    along_worst = (table - table.mean(axis=0)) @ fourth.witness

    print("    n   proved   simulated   (fourth moment of an average, times n^2)")
    for n in (1, 4, 16, 64):
        found = chain_on_data([second, fourth], n, table)
        powers = rng.choice(along_worst, (SAMPLES, n)).mean(axis=1) ** 4 * n**2
        print(f"{n:5} {float(found.bound) * n**2:8.2f} {powers.mean():11.2f} +- {powers.std() / SAMPLES**0.5:.2f}")
    outcome = verify(found.certificate, table)
    print("Valid." if outcome else f"Invalid. {outcome.reason}")
    print(outcome.statement)


if __name__ == "__main__":
    main()
