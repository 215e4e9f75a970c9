"""From the terms of a formula to the columns of a design, with no column that repeats the others by construction."""

import logging
import math
from collections.abc import Collection, Sequence
from functools import reduce
from itertools import chain, combinations, product

from msgspec.structs import replace

from algorithm.recipes.columns import (
    NamedTable,
    check_feature_count,
    kept_levels,
    level_order,
    note_look_alikes,
    refuse_identifier,
)
from algorithm.recipes.formulas.arithmetic import FormulaArithmetic
from algorithm.recipes.formulas.factors import CategoricalFactor, LogicalFactor, read_factor
from algorithm.recipes.formulas.syntax import Syntax
from algorithm.recipes.formulas.terms import Formula, Product
from certificates import InputError, Recipe, Term
from certificates.data import ColumnOperation, Computed

logger = logging.getLogger(__name__)

# Crossing more categorical factors than this passes the limit on features even if each has two levels.
MAX_CROSSED = 10


def formula_recipe(
    formula: Formula,
    table: NamedTable,
    base: Recipe,
    categorical: Collection[str] = (),
    also_needed: Sequence[str] = (),
) -> Recipe:
    """Give the recipe `base` the target and the features of a formula.

    Levels are those of the rows that the recipe keeps, which must have a value in the `also_needed` columns too.

    Examples
    --------
    >>> from algorithm.recipes.formulas import parse_formula
    >>> from certificates import Columns
    >>> table = Columns({"y": [1, 2, 3], "x": [0, 1, 5], "shop": ["b", "a", "b"]})
    >>> formula_recipe(parse_formula("log(y) ~ x*shop", table.names), table, Recipe((), intercept=True)).names
    ('x', 'shop[T.b]', 'x:shop[T.b]', '(intercept)')
    """
    targets = [] if formula.response is None else [_response(formula.response, table)]
    base = replace(base, target=targets[0].name) if targets else base
    factors = {node: read_factor(node, table, categorical) for term in formula.terms for node in term}
    categories = {node: factor for node, factor in factors.items() if isinstance(factor, CategoricalFactor)}
    numeric = {node: factor for node, factor in factors.items() if isinstance(factor, list)}
    truths = [factor.truth for factor in factors.values() if isinstance(factor, LogicalFactor)]
    numbers_alone = _with_columns(base, [*chain.from_iterable(numeric.values()), *truths], targets)
    counts = kept_levels(table, numbers_alone, [*(factor.column for factor in categories.values()), *also_needed])
    for node, factor in categories.items():
        if node.kind == "name" and factor.column not in categorical:
            refuse_identifier(factor.column, counts[factor.column], f"C({node})")
        note_look_alikes(factor.column, counts[factor.column])
        if len(counts[factor.column]) == 1:
            logger.warning("Column %r holds only one text, so it adds no feature.", factor.column)

    levels = {node: level_order(table, factor.column, counts[factor.column]) for node, factor in categories.items()}

    def columns_of(node: Syntax, all_levels: bool) -> list[Computed]:
        factor = factors[node]
        if isinstance(factor, CategoricalFactor):
            return factor.indicators(levels[node], all_levels)
        return factor.indicators(all_levels) if isinstance(factor, LogicalFactor) else factor

    columns: list[Computed] = []
    spanned: set[frozenset[Syntax]] = {frozenset()} if base.intercept else set()
    for term, contrasted in zip(formula.terms, _without_baseline(formula, numeric, base.intercept), strict=True):
        crossed = [node for node in term if node not in numeric]
        earlier = set(spanned)
        codings = _codings(term, crossed, contrasted, spanned)
        for node in contrasted:
            # Unless each new block is fitted without this factor too, the choice of its baseline changes the model.
            if not (lacking := [block - {node} for block in spanned - earlier if block - {node} not in spanned]):
                continue
            if node in categories:
                categories[node].require_settled_baseline(levels[node])
            least = min(lacking, key=lambda block: (len(block), sorted(map(str, block))))
            whole, rest = ":".join(map(str, term)), ":".join(str(other) for other in term if other in least)
            logger.warning(
                "As in R, %s leaves out the baseline of %s. To fit that, add the term %s.", whole, node, rest
            )
        for coding in codings:
            blocks = [columns_of(node, coding.get(node, False)) for node in term if node in numeric or node in coding]
            check_feature_count(len(columns) + math.prod(map(len, blocks)))
            # As in R, the levels of the first factor change fastest.
            columns += [reduce(_times, reversed(parts)) for parts in product(*reversed(blocks))]
    if any(column.name == base.target for column in columns):
        raise InputError(f"{base.target!r} is the target, so not a feature.")
    return _with_columns(base, list(dict.fromkeys(columns)), targets)


def _response(node: Syntax, table: NamedTable) -> Computed:
    if node.is_operator("+"):
        raise InputError(f"A formula has one target. For a sum of columns, write I({node}) on the left side.")
    value = FormulaArithmetic(table).value(node)
    return Computed(value if isinstance(value, str) else str(node), value)


def _without_baseline(formula: Formula, numeric: Collection[Syntax], intercept: bool) -> list[list[Syntax]]:
    """Return, for each term, the factors whose baseline R leaves out, since the rest is part of an earlier term.

    So in ``x:z + x:g``, x has no slope in the first level of g. There statsmodels would fit one.
    """
    found, has_constant = [], intercept
    for place, term in enumerate(formula.terms):
        crossed = [node for node in term if node not in numeric]
        if crossed and not has_constant:
            # Without an intercept, the first categorical factor of all keeps every level.
            crossed.remove(min(crossed, key=(*formula.factors, *term).index))
            has_constant = True
        rests = {node: frozenset(term) - {node} for node in crossed if len(term) > 1}
        found.append([node for node, rest in rests.items() if any(map(rest.issubset, formula.terms[:place]))])
    return found


def _codings(
    term: Product, crossed: Sequence[Syntax], contrasted: Sequence[Syntax], spanned: set[frozenset[Syntax]]
) -> list[dict[Syntax, bool]]:
    """Return the blocks of columns that a term adds to what is `spanned`, which this extends.

    A block says which of the term's `crossed` categorical factors it uses, and for each whether it has all levels
    (True) or lacks the baseline. All levels of a factor span the same as the constant and all but the baseline. So a
    term spans one block without baselines for each subset of its factors. Those that are new are kept, and merged where
    two differ in one factor. This gives the columns of statsmodels.
    As in R, every block has the `contrasted` factors.
    """
    if len(crossed) > MAX_CROSSED:
        raise InputError(f"A term crosses more than the limit of {MAX_CROSSED} categorical columns.")
    blocks: list[dict[Syntax, bool]] = []
    for subset in (subset for size in range(len(crossed) + 1) for subset in combinations(crossed, size)):
        key = frozenset(term).difference(crossed).union(subset)
        if key not in spanned and key.issuperset(contrasted):
            spanned.add(key)
            blocks.append(dict.fromkeys(subset, False))
    place = 0
    while place < len(blocks):
        short = blocks[place]
        longer = (b for b in blocks[place + 1 :] if len(b) == len(short) + 1 and short.items() <= b.items())
        if (long := next((b for b in longer if not any(b[node] for node in b.keys() - short)), None)) is None:
            place += 1
        else:
            long.update(dict.fromkeys(long.keys() - short, True))
            del blocks[place]
            place = 0
    return blocks


def _times(first: Computed, second: Computed) -> Computed:
    return Computed(f"{first.name}:{second.name}", ColumnOperation("*", (first.value, second.value)))


def _with_columns(base: Recipe, features: Sequence[Computed], targets: Sequence[Computed]) -> Recipe:
    computed = tuple(dict.fromkeys(column for column in (*targets, *features) if column.value != column.name))
    return replace(base, features=tuple(Term(column.name) for column in features), computed=computed)
