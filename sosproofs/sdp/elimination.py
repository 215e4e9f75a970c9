"""Sparse Gaussian elimination over the rationals."""

import heapq
import math
from collections.abc import Callable, Iterable, Sequence

from flint import fmpq

from sosproofs.linear import log_size
from sosproofs.sdp.program import FREE, Form, Key, value_of

# A pivot must be at least this share of the largest that its column offers, or elimination would magnify errors.
PIVOT_SHARE = 0.1
# A pivot's key, the number of its equation, and that equation as it stood when it was used.
Pivot = tuple[Key, int, Form]


def eliminate(
    equations: Sequence[Form], may_pivot: Callable[[Key], bool], passengers: Sequence[Form] = ()
) -> tuple[list[Pivot], dict[int, Form]]:
    """Solve for as many of the allowed keys as possible, rarest first, which keeps the equations sparse.

    Return the pivots in order, and by number the equations that are left, in which no allowed key remains. Each
    pivot's equation mentions no earlier pivot. The `passengers` are reduced too, and are numbered after the equations.
    """
    rows, count = dict(enumerate(map(dict, (*equations, *passengers)))), len(equations)
    users: dict[Key, set[int]] = {}
    for number, row in rows.items():
        for key in filter(may_pivot, row):
            users.setdefault(key, set()).add(number)
    # Among equals a diagonal entry comes first, since a correction there adds no square to a proof.
    queue = [(len(numbers), key[1] != key[2], key) for key, numbers in users.items()]
    heapq.heapify(queue)
    pivots: list[Pivot] = []
    while queue and len(pivots) < count:
        listed, is_off_diagonal, key = heapq.heappop(queue)
        if len(users[key]) > listed:
            heapq.heappush(queue, (len(users[key]), is_off_diagonal, key))
        elif candidates := [number for number in users[key] if number < count]:
            number = _best_row(key, candidates, rows)
            pivots.append((key, number, pivot := rows.pop(number)))
            touched = [other for other in pivot if other in users]
            for other in touched:
                users[other].discard(number)
            for user in list(users[key]):
                _subtract(rows[user], pivot, rows[user][key] / pivot[key])
                for other in touched:
                    (users[other].add if other in rows[user] else users[other].discard)(user)
            for other in touched:
                if users[other]:
                    heapq.heappush(queue, (len(users[other]), other[1] != other[2], other))
    return pivots, rows


def back_substitute(pivots: Iterable[tuple[Key, Form]], values: dict[Key, fmpq]) -> dict[Key, fmpq]:
    """Add to `values` the value of each pivot at which its equation holds, and return them."""
    for key, equation in reversed(list(pivots)):
        values.pop(key, None)
        values[key] = -value_of(equation, values) / equation[key]
    return values


def _best_row(key: Key, candidates: Sequence[int], rows: dict[int, Form]) -> int:
    """Choose the shortest equation among those in which the key's coefficient is large."""
    if len(candidates) == 1:
        return candidates[0]
    sizes: dict[int, float] = {}
    for _, number in sorted((len(rows[number]), number) for number in candidates):
        sizes[number] = log_size(rows[number][key] / max(abs(c) for k, c in rows[number].items() if k[0] >= FREE))
        # This one is large enough whatever the rest are. Measuring a long equation each time would be quadratic.
        if sizes[number] >= math.log2(PIVOT_SHARE):
            break
    least = max(sizes.values()) + math.log2(PIVOT_SHARE)
    return min((len(rows[number]), number) for number, size in sizes.items() if size >= least)[1]


def _subtract(row: Form, pivot: Form, factor: fmpq) -> None:
    for key, coefficient in pivot.items():
        if value := row.get(key, 0) - factor * coefficient:
            row[key] = value
        else:
            del row[key]
