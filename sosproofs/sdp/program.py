"""A semidefinite program with exact, sparse data."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from flint import fmpq

from sosproofs.sdp.integers import Integers

# A key (block, i, j), with i <= j, names an entry of a symmetric block. Negative blocks hold the other things that
# a linear form can mention: free variables, the constant 1, and the numbers of the equations that it was derived from.
Key = tuple[int, int, int]
FREE, CONSTANT, ORIGIN = -1, -2, -3
ONE: Key = (CONSTANT, 0, 0)

# A linear form, as its coefficients that are not zero. An entry off the diagonal is counted once.
Form = dict[Key, fmpq]
# A vector of whole numbers, as its entries that are not zero.
Vector = dict[int, int]


def free(number: int) -> Key:
    """Return the key of the free variable with this number."""
    return FREE, number, 0


@dataclass(frozen=True)
class Program:
    """Maximise `objective` over free variables and positive semidefinite blocks, such that each equation is zero.

    A program that was derived from another remembers how. `bases[b]` gives each coordinate of block b in the first
    program's coordinates. Each of the `definitions` is an equation that gives one eliminated free variable in terms of
    the blocks and of the variables that are defined after it.

    `kernels[b]` lists vectors that every solution's block b is known to map to zero. Solving starts by using them.
    """

    bases: Mapping[int, Sequence[Vector]]
    equations: Sequence[Form]
    objective: Form = field(default_factory=dict)
    definitions: Sequence[tuple[Key, Form]] = ()
    kernels: Mapping[int, Sequence[Mapping[int, fmpq]]] = field(default_factory=dict)

    @classmethod
    def of(cls, sides: Sequence[int], equations: Sequence[Form], objective: Form | None = None) -> "Program":
        """Make a program whose blocks are numbered by position."""
        return cls({b: [{i: 1} for i in range(side)] for b, side in enumerate(sides)}, equations, objective or {})

    @property
    def sides(self) -> dict[int, int]:
        """The side of each block."""
        return {block: len(basis) for block, basis in self.bases.items()}

    def with_equations(self, equations: Iterable[Form]) -> "Program":
        """Return the program with more equations, which may mention free variables that were eliminated."""
        return replace(self, equations=[*self.equations, *equations, *(e for _, e in self.definitions)], definitions=())

    def first_multipliers(self, multipliers: Sequence[fmpq]) -> dict[int, fmpq]:
        """Carry the equations' Lagrange multipliers back to the equations whose `ORIGIN` they record."""
        found = {key[1]: c for key, c in self.objective.items() if key[0] == ORIGIN}
        for equation, multiplier in zip(self.equations, multipliers, strict=True):
            for (block, number, _), coefficient in equation.items():
                if block == ORIGIN:
                    found[number] = found.get(number, 0) + multiplier * coefficient
        return found

    def dual(self) -> "Program":
        """Return the dual of a program with no free variables. Its free variables are the Lagrange multipliers.

        They make the objective plus their combination of the equations negative semidefinite. The dual's objective is
        minus the constant that is left.
        """
        sides = self.sides
        rows: dict[Key, Form] = {
            (b, i, j): {(b, i, j): fmpq(1 if i == j else 2)}
            for b in sides
            for j in range(sides[b])
            for i in range(j + 1)
        }
        rows[ONE] = {}
        for name, form in ((ONE, self.objective), *((free(k), equation) for k, equation in enumerate(self.equations))):
            for key in form.keys() & rows.keys():
                rows[key][name] = form[key]
        objective = {name: -c for name, c in rows.pop(ONE).items()}
        return Program({b: [{i: 1} for i in range(side)] for b, side in sides.items()}, list(rows.values()), objective)

    def restricted(self, faces: Mapping[int, Sequence[Vector]]) -> "Program":
        """Return the program in the Y for which X = B Y B', where `faces` lists the columns of B for some blocks."""
        images: dict[int, dict[int, list[tuple[int, int]]]] = {block: {} for block in faces}
        for block, columns in faces.items():
            for new, column in enumerate(columns):
                for old, entry in column.items():
                    images[block].setdefault(old, []).append((new, entry))
        bases = {b: [combination(v, old) for v in faces[b]] if b in faces else old for b, old in self.bases.items()}
        return Program(
            {block: basis for block, basis in bases.items() if basis},
            [_substituted(equation, images) for equation in self.equations],
            _substituted(self.objective, images),
            [(key, _substituted(equation, images)) for key, equation in self.definitions],
        )


def vectors_of(columns: Integers) -> list[Vector]:
    """Return the columns of an integer matrix as sparse vectors."""
    return [{place: entry for place, entry in enumerate(column) if entry} for column in columns.T.tolist()]


def combination(weights: Vector, vectors: Sequence[Vector]) -> Vector:
    """Return the sum of the vectors, each times its weight."""
    total: Vector = {}
    for number, weight in weights.items():
        for place, entry in vectors[number].items():
            total[place] = total.get(place, 0) + weight * entry
    return {place: entry for place, entry in total.items() if entry}


def value_of(form: Form, values: Mapping[Key, fmpq]) -> fmpq:
    """Evaluate a linear form. The constant is 1, and anything else that has no value is 0."""
    return sum((c * values[key] for key, c in form.items() if key in values), form.get(ONE, fmpq(0)))


def _substituted(form: Form, images: Mapping[int, Mapping[int, list[tuple[int, int]]]]) -> Form:
    result: Form = {}
    for key, coefficient in form.items():
        block, i, j = key
        if block not in images:
            result[key] = coefficient
            continue
        for row, left in images[block].get(i, ()):
            for column, right in images[block].get(j, ()):
                image = (block, row, column) if row <= column else (block, column, row)
                result[image] = result.get(image, 0) + coefficient * (left * right)
    return {key: coefficient for key, coefficient in result.items() if coefficient}
