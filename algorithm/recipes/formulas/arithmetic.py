"""Turn the arithmetic within a formula into the kernel's computed columns."""

import difflib
import math

import numpy as np

from algorithm.column_names import find_column
from algorithm.recipes.columns import NamedTable, as_days, holds_truth_values, known_level
from algorithm.recipes.formulas.syntax import COMPARISONS, Syntax
from certificates import InputError, Recipe, Term
from certificates.data import Cells, ColumnOperation, Computed, Floats, Operand

# Each function of one number under its names in R and numpy, and the kernel's name for it.
UNARY = {name: name for name in ("log", "log2", "log10", "log1p", "exp", "sqrt", "abs", "floor", "sin", "cos", "asinh")}
UNARY |= {"ln": "log", "arcsinh": "asinh"}
BINARY = {"pmin": "min", "minimum": "min", "pmax": "max", "maximum": "max", "power": "^"}
UNCHANGED = ("I", "as.numeric")
# Each of these subtracts the mean. The number is what the standard deviation's divisor lacks, as in R and statsmodels.
CENTRING = {"center": None, "centre": None, "scale": 1, "standardize": 0}
# A column that has one of these names takes the place of the constant.
CONSTANTS = {"pi": math.pi, "np.pi": math.pi, "TRUE": 1.0, "True": 1.0, "FALSE": 0.0, "False": 0.0}
# Polynomials of a higher degree cannot be evaluated accurately from their coefficients.
MAX_DEGREE = 10


def function_name(node: Syntax) -> str:
    """Return the name of the function that a node calls, without numpy's prefix, or an empty text for other nodes."""
    return node.value.removeprefix("np.").removeprefix("numpy.") if node.kind == "call" else ""


def arguments_of(call: Syntax, names: tuple[str, ...], needed: int = 1) -> dict[str, Syntax]:
    """Match the arguments of a call to the `names` of its parameters, of which the first `needed` must be given."""
    given = {part.value: part.parts[0] for part in call.parts if part.kind == "keyword"}
    given |= zip(
        (n for n in names if n not in set(given)), [p for p in call.parts if p.kind != "keyword"], strict=False
    )
    if len(given) < len(call.parts) or not set(names[:needed]) <= set(given) <= set(names):
        raise InputError(f"The arguments of {call} do not fit. Write it as {call.value}({', '.join(names)}).")
    return given


class FormulaArithmetic:
    """Translates expressions about one table. What depends on the data, such as a mean, becomes a constant."""

    def __init__(self, table: NamedTable) -> None:
        self._table = table

    def value(self, node: Syntax) -> Operand:
        """Return the number that an expression gives in each row."""
        if node.kind == "number" and math.isfinite(float(node.value)):
            return float(node.value)
        if node.kind == "name":
            is_constant = node.value in CONSTANTS and node.value not in self._table.names
            return CONSTANTS[node.value] if is_constant else self._column(find_column(node.value, self._table.names))
        if node.kind == "brackets":
            return self.value(node.parts[0])
        if node.kind == "call":
            return self._call(node)
        if node.is_operator("+", "-") and len(node.parts) == 1:
            inner, sign = self.value(node.parts[0]), float(f"{node.value}1")
            return sign * inner if isinstance(inner, float) else ColumnOperation("*", (sign, inner))
        if node.is_operator("==", "!="):
            equal = self._equality(*node.parts)
            return equal if node.value == "==" else ColumnOperation("-", (1.0, equal))
        if node.is_operator(">", ">="):
            return ColumnOperation(node.value.replace(">", "<"), tuple(map(self.value, node.parts[::-1])))
        if node.is_operator("!"):
            return ColumnOperation("==", (self.value(node.parts[0]), 0.0))
        if node.is_operator("&", "|"):
            return ColumnOperation("min" if node.value == "&" else "max", tuple(map(self._condition, node.parts)))
        if node.is_operator("+", "-", "*", "/", "^", "**", "<", "<="):
            return ColumnOperation(node.value.replace("**", "^"), tuple(map(self.value, node.parts)))
        raise InputError(f"The formula has {node} where a number is needed.")

    def is_logical(self, node: Syntax) -> bool:
        """Tell whether an expression is true or false in each row. Arithmetic on such values gives numbers."""
        if node.kind == "brackets" or (function_name(node) == "I" and len(node.parts) == 1):
            return self.is_logical(node.parts[0])
        if node.kind == "name":
            column = self.value(node)
            return isinstance(column, str) and holds_truth_values(self._table, column)
        return node.is_operator(*COMPARISONS, "&", "|", "!")

    def polynomials(self, call: Syntax) -> list[Operand]:
        """Return the columns of R's ``poly(x, degree)``: orthonormal polynomials, or with ``raw = TRUE`` powers."""
        given = arguments_of(call, ("x", "degree", "raw"), needed=2)
        x, degree, raw = self.value(given["x"]), self.value(given["degree"]), str(given.get("raw", "F")).upper()
        if not (
            isinstance(degree, float) and degree in range(1, MAX_DEGREE + 1) and raw in ("T", "TRUE", "F", "FALSE")
        ):
            raise InputError(f"In {call}, the degree must be from 1 to {MAX_DEGREE}, and raw must be TRUE or FALSE.")
        if raw.startswith("T"):
            return [x, *(ColumnOperation("^", (x, float(power))) for power in range(2, int(degree) + 1))]
        x = self._standardised(call, x, 0)
        values = self.evaluated(x)
        if len(np.unique(values)) <= degree:
            raise InputError(f"{call} needs more than {degree:g} different values.")
        triangle = np.linalg.qr(np.vander(values, int(degree) + 1, increasing=True)).R
        coefficients = np.linalg.inv(triangle) * np.sign(triangle.diagonal())
        return [_horner(x, coefficients[: power + 1, power].tolist()) for power in range(1, int(degree) + 1)]

    def _column(self, name: str) -> Operand:
        try:
            self._table.numbers(name)
        except InputError:
            if (days := as_days(self._table, name)) is None:
                raise
            return days
        return name

    def _call(self, call: Syntax) -> Operand:
        name = function_name(call)
        if name == "log" and len(call.parts) == 2:
            given = arguments_of(call, ("x", "base"), needed=2)
            return ColumnOperation(
                "/", tuple(ColumnOperation("log", (self.value(given[key]),)) for key in ("x", "base"))
            )
        if name in BINARY:
            given = arguments_of(call, ("x", "y"), needed=2)
            return ColumnOperation(BINARY[name], (self.value(given["x"]), self.value(given["y"])))
        if name not in (*UNARY, *UNCHANGED, *CENTRING):
            raise _unknown_function(call)
        argument = arguments_of(call, ("x",))["x"]
        x = self.value(argument)
        if name == "as.numeric" and x in getattr(self._table, "category_columns", ()):
            raise InputError(
                f"The table stores {x!r} as categories. In R, {call} numbers them from 1, whatever they are called. "
                f"For the numbers in the column, write I({argument} + 0)."
            )
        if name in CENTRING:
            return self._standardised(call, x, CENTRING[name])
        return ColumnOperation(UNARY[name], (x,)) if name in UNARY else x

    def _equality(self, left: Syntax, right: Syntax) -> ColumnOperation:
        if left.kind == "text":
            left, right = right, left
        if (left.kind, right.kind) != ("name", "text"):
            return ColumnOperation("==", (self.value(left), self.value(right)))
        column = find_column(left.value, self._table.names)
        return ColumnOperation("indicator", (column, known_level(column, right.value, self._table.texts(column)[1])))

    def _condition(self, node: Syntax) -> Operand:
        return ColumnOperation("<", (0.0, ColumnOperation("abs", (self.value(node),))))

    def _standardised(self, call: Syntax, x: Operand, lost: int | None) -> Operand:
        values = self.evaluated(x)
        if not len(values) or values.min() == values.max():
            raise InputError(f"{call} needs at least two different values.")
        centred = ColumnOperation("-", (x, float(values.mean())))
        return centred if lost is None else ColumnOperation("/", (centred, float(values.std(ddof=lost))))

    def evaluated(self, x: Operand) -> Floats:
        """Return the numbers that an operand gives, in the rows where it has one."""
        recipe = Recipe((Term("x"),), drop_missing=True, computed=(Computed("x", x),))
        return Cells(self._table, recipe).numbers("x")


def _horner(x: Operand, coefficients: list[float]) -> Operand:
    value: Operand = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        value = ColumnOperation("+", (ColumnOperation("*", (value, x)), coefficient))
    return value


def _unknown_function(call: Syntax) -> InputError:
    name, known = function_name(call), [*UNARY, *BINARY, *UNCHANGED, *CENTRING, "C", "factor", "poly"]
    if name == "offset":
        return InputError(f"{call} is not read. Subtract it on the left side, as in I(y - z) ~ x.")
    if name in known or name in ("as.factor", "relevel"):
        return InputError(f"{call} gives several columns, so it can only be a term or part of an interaction.")
    near = difflib.get_close_matches(name.lower(), known, n=1, cutoff=0.75)
    mend = f"Did you mean {near[0]}?" if near else f"The functions are {', '.join(known)}."
    return InputError(f"A formula has no function {call.value!r}. {mend}")
