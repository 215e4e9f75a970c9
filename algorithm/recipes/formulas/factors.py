"""Tell whether each factor of a formula is numbers or categories, and which columns of the design it gives."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from algorithm.column_names import find_column
from algorithm.recipes.columns import NamedTable, as_days, known_level, text_columns
from algorithm.recipes.formulas.arithmetic import FormulaArithmetic, arguments_of, function_name
from algorithm.recipes.formulas.syntax import Syntax
from certificates import InputError
from certificates.data import MAX_COLUMNS, ColumnOperation, Computed

CATEGORY_FUNCTIONS = ("C", "factor", "as.factor", "relevel")
# The names under which R, patsy and formulaic take the level that the others are compared with.
BASELINE_KEYWORDS = ("ref", "reference", "base", "baseline")


@dataclass(frozen=True)
class CategoricalFactor:
    """A column that is read as categories. `label` begins the name of each of its indicators.

    The `baseline` is a level's name, or its place from 1. By default it is the first level.
    """

    label: str
    column: str
    baseline: str | int = 1

    def indicators(self, levels: Sequence[str], all_levels: bool) -> list[Computed]:
        """Return an indicator for each level, or for each but the baseline, named as in statsmodels."""
        baseline = self._baseline_among(levels)
        return [
            Computed(
                f"{self.label}[{'' if all_levels else 'T.'}{level}]", ColumnOperation("indicator", (self.column, level))
            )
            for level in levels
            if all_levels or level != baseline
        ]

    def _baseline_among(self, levels: Sequence[str]) -> str:
        if isinstance(self.baseline, str):
            return known_level(self.column, self.baseline, levels)
        if not 1 <= self.baseline <= len(levels):
            raise InputError(
                f"As in R, ref = {self.baseline} counts the levels of {self.column!r} from 1, and there are "
                f"{len(levels)}. To name a level, put it in quotes: ref = '{self.baseline}'."
            )
        if self.baseline > 1:
            self.require_settled_baseline(levels)
        return levels[self.baseline - 1]

    def require_settled_baseline(self, levels: Sequence[str]) -> None:
        """Refuse a baseline that R would choose otherwise, since it sorts text without regard to capitals."""
        if isinstance(self.baseline, int) and levels == sorted(levels):
            ours, theirs = levels[self.baseline - 1], sorted(levels, key=str.lower)[self.baseline - 1]
            if ours != theirs:
                raise InputError(
                    f"The baseline of {self.column!r} is {ours!r} or {theirs!r}, depending on how capitals are sorted. "
                    f"Name it, as in C({Syntax('name', self.column)}, ref = {theirs!r})."
                )


@dataclass(frozen=True)
class LogicalFactor:
    """A condition, or a column of true and false. As in R it has two levels, and false is the baseline."""

    truth: Computed

    def indicators(self, all_levels: bool) -> list[Computed]:
        """Return an indicator for each level, or else the condition under its own name."""
        if not all_levels:
            return [self.truth]
        name, value = self.truth.name, self.truth.value
        return [Computed(f"{name}[False]", ColumnOperation("-", (1.0, value))), Computed(f"{name}[True]", value)]


Factor = CategoricalFactor | LogicalFactor | list[Computed]


def read_factor(node: Syntax, table: NamedTable, categorical: Collection[str]) -> Factor:
    """Return a factor's categories, or its numeric columns. As in R, a column of dates counts as days."""
    arithmetic = FormulaArithmetic(table)
    if node.kind == "name" and (node.value in categorical or text_columns(table, [node.value])):
        days = None if node.value in categorical else as_days(table, node.value)
        return CategoricalFactor(node.value, node.value) if days is None else [Computed(node.value, days)]
    if function_name(node) == "poly":
        columns = arithmetic.polynomials(node)
        return [Computed(f"{node}{power}", value) for power, value in enumerate(columns, start=1)]
    if function_name(node) in CATEGORY_FUNCTIONS:
        if len(node.parts) != 1 or node.parts[0].kind == "name" or not arithmetic.is_logical(node.parts[0]):
            return _categories(node, table)
        truth = arithmetic.value(node.parts[0])
        if len(set(arithmetic.evaluated(truth).tolist())) < 2:
            raise InputError(f"{node} has the same value in every row, so it has no two levels to compare.")
        return LogicalFactor(Computed(str(node), truth))
    column = Computed(node.value if node.kind == "name" else str(node), arithmetic.value(node))
    return LogicalFactor(column) if arithmetic.is_logical(node) else [column]


def _categories(call: Syntax, table: NamedTable) -> CategoricalFactor:
    if not 1 <= len(call.parts) <= 2:
        raise _misused(call)
    inner = call.parts[0]
    if is_wrapped := function_name(inner) in CATEGORY_FUNCTIONS and len(inner.parts) == 1:
        inner = inner.parts[0]
    if inner.kind != "name":
        raise InputError(
            f"{call.value}() takes the name of a column, or a condition such as x > 0. {inner} is neither."
        )
    column = find_column(inner.value, table.names)
    label = f"{'C' if call.value == 'relevel' else call.value}({Syntax('name', column)})"
    if len(call.parts) == 1:
        return CategoricalFactor(label, column)
    choice = call.parts[1]
    # In R, the second argument of factor() lists the levels to keep.
    if call.value.endswith("factor") and choice.kind != "keyword":
        raise _misused(call)
    baseline = _baseline(call, choice)
    if baseline is None:
        return CategoricalFactor(label, column)
    # R counts the levels where it is given a number. The spellings that only Python has name the level.
    is_r = call.value == "relevel" or (is_wrapped and choice.value == "base")
    if is_r and baseline.kind in ("number", "operator"):
        return CategoricalFactor(label, column, int(min(max(float(str(baseline)), -MAX_COLUMNS), MAX_COLUMNS)))
    return CategoricalFactor(label, column, baseline.value if baseline.kind == "text" else str(baseline))


def _baseline(call: Syntax, node: Syntax) -> Syntax | None:
    """Find the level in ``Treatment('a')``, ``contr.treatment(base = 'a')``, ``ref = 'a'`` or plain ``'a'``."""
    if node.kind == "keyword" and node.value in (*BASELINE_KEYWORDS, "contrast"):
        return _baseline(call, node.parts[0])
    if node.value in ("Treatment", "contr.treatment") and node.kind in ("call", "name"):
        if len(node.parts) > 1:
            arguments_of(node, ("reference",))
        return _baseline(call, node.parts[0]) if node.parts else None
    is_negative = node.is_operator("-") and [part.kind for part in node.parts] == ["number"]
    if node.kind in ("text", "number") or node.value in ("True", "False") or is_negative:
        return node
    raise _misused(call)


def _misused(call: Syntax) -> InputError:
    return InputError(
        f"{call} is not read. Categories are compared with a baseline, which you may choose: C(shop, ref='north') "
        "or C(shop, Treatment('north'))."
    )
