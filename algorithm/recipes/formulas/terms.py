"""Expand the right side of a formula into its terms, as R does: ``a*b`` is ``a + b + a:b``."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from algorithm.column_names import find_column
from algorithm.recipes.formulas.arithmetic import CONSTANTS
from algorithm.recipes.formulas.syntax import COMPARISONS, Syntax, parse
from certificates import InputError
from certificates.data import MAX_COLUMNS

# A term is a product of factors.
Product = tuple[Syntax, ...]

_WHOLE_FORM = "With every part, a formula reads y ~ x | effects | endogenous ~ instruments."


@dataclass(frozen=True)
class Formula:
    """A formula whose right side has been expanded.

    Attributes
    ----------
    response : the left side, if there is one.
    terms : the terms other than the intercept, main effects first.
    intercept : False if the formula removes it.
    effects : what follows a bar, as in ``y ~ x | firm + year``. These are fixed effects.
    endogenous, instruments : the two sides of a last part such as ``| price ~ cost``. The endogenous terms are among
        the `terms` too, whether or not the first part lists them.
    factors : the factors of the first part, in the order in which they are written.
    """

    response: Syntax | None
    terms: tuple[Product, ...]
    intercept: bool
    effects: tuple[str, ...]
    endogenous: tuple[Product, ...] = ()
    instruments: tuple[Product, ...] = ()
    factors: Product = ()


def parse_formula(text: str, columns: Sequence[str], others: Sequence[str] = ()) -> Formula:
    """Read a formula about a table with these `columns`. A dot stands for the `others` that have no other part in it.

    Examples
    --------
    >>> formula = parse_formula("y ~ a*b - 1", ["y", "a", "b"])
    >>> [":".join(map(str, term)) for term in formula.terms], formula.intercept
    (['a', 'b', 'a:b'], False)
    """
    written = _split(text)
    effects, endogenous, instruments = (
        [] if part is None else _Expansion(columns, (), is_effects=part is written.effects).terms(part)
        for part in (written.effects, written.endogenous, written.instruments)
    )
    if any(factor.kind != "name" for term in effects for factor in term):
        raise InputError("After the bar, a formula lists the columns that have fixed effects: y ~ x | firm + year.")
    if written.endogenous is not None and not (endogenous and instruments):
        raise InputError(f"Name a column on each side of the second ~. {_WHOLE_FORM}")
    taken = {factor.value for term in (*effects, *instruments) for factor in term}
    taken |= {find_column(name, columns) for name in _names_in(written.response, columns)}
    expansion = _Expansion(columns, [name for name in others if name not in taken])
    terms = _distinct([*expansion.terms(written.features), *endogenous])
    return Formula(
        written.response,
        tuple(sorted(terms, key=len)),
        expansion.intercept,
        tuple(":".join(factor.value for factor in term) for term in effects),
        tuple(sorted(endogenous, key=len)),
        tuple(sorted(instruments, key=len)),
        tuple(expansion.factors.values()),
    )


def has_dot(text: str) -> bool:
    """Tell whether a formula has a dot, which stands for the other columns.

    Examples
    --------
    >>> has_dot("y ~ .^2"), has_dot("y ~ unit.price")
    (True, False)
    """
    return "." in _names_in(_split(text).features, ())


def response_names(text: str) -> list[str]:
    """Return the names on the left side of a formula, each once.

    Examples
    --------
    >>> response_names("log(sales + 1) ~ price")
    ['sales']
    """
    return list(dict.fromkeys(_names_in(_split(text).response, ())))


class _Parts(NamedTuple):
    """The parts of ``response ~ features | effects | endogenous ~ instruments``. All but the features may be absent."""

    response: Syntax | None
    features: Syntax
    effects: Syntax | None
    endogenous: Syntax | None
    instruments: Syntax | None


def _split(text: str) -> _Parts:
    tree, instruments, endogenous = parse(text), None, None
    if not tree.is_operator("~"):
        raise InputError(f"A formula needs a ~ between the target and the features, as in y ~ x. {text!r} has none.")
    if len(tree.parts) == 2 and tree.parts[0].is_operator("~"):
        tree, instruments = tree.parts
    sections = [tree.parts[-1]]
    while sections[0].is_operator("|"):
        sections[:1] = sections[0].parts
    if len(sections) > 1 and instruments is not None:
        endogenous = sections.pop()
    elif len(sections) > 1 and sections[-1].kind == "brackets":
        # R's lfe puts the last part in brackets.
        inner = sections[-1].parts[0]
        if inner.is_operator("~") and len(inner.parts) == 2:
            endogenous, instruments = inner.parts
            sections.pop()
    nested_further = tree.parts[0].is_operator("~") or (instruments is not None and instruments.is_operator("|"))
    if len(sections) > 2 or nested_further or (endogenous is None) != (instruments is None):
        raise InputError(f"The formula has a ~ or a bar too many. {_WHOLE_FORM}")
    response = tree.parts[0] if len(tree.parts) == 2 else None
    return _Parts(response, sections[0], sections[1] if sections[1:] else None, endogenous, instruments)


def _names_in(node: Syntax | None, columns: Sequence[str]) -> list[str]:
    pending, names = [node] if node else [], []
    while pending:
        node = pending.pop()
        pending += node.parts
        if node.kind == "name" and (node.value not in CONSTANTS or node.value in columns):
            names.append(node.value)
    return names


class _Expansion:
    """R's algebra of terms. Lists stand for ordered sets, in which ``a:b`` and ``b:a`` are the same term.

    The constants 1 and 0 are no terms. Wherever they stand they switch `intercept` on or off, and the last one decides.
    """

    def __init__(self, columns: Sequence[str], others: Sequence[str], is_effects: bool = False) -> None:
        self._columns, self._others, self._is_effects = columns, others, is_effects
        self.intercept = True
        self.factors: dict[Syntax, Syntax] = {}

    def terms(self, node: Syntax, negated: bool = False) -> list[Product]:
        """Return the terms of an expression. It is `negated` if it stands after an odd number of minus signs."""
        if node.kind == "brackets":
            return self.terms(node.parts[0], negated)
        if node.is_operator("+", "-"):
            return self._sum(node, negated)
        if node.kind == "name" and node.value == ".":
            return [self._term_of(Syntax("name", name)) for name in self._others]
        if node.kind == "name":
            return [self._term_of(Syntax("name", find_column(node.value, self._columns)))]
        if node.kind == "call" or node.is_operator(*COMPARISONS, "&", "!"):
            return [self._term_of(node)]
        if node.kind == "number" and float(node.value) in (0, 1):
            self.intercept = (float(node.value) == 1) != negated
            return []
        if self._is_effects and node.is_operator("^") and node.parts[1].kind != "number":
            # Among fixed effects, R's fixest writes firm^year for the pairs of values.
            return self._product(Syntax("operator", ":", node.parts), negated)
        if node.is_operator("^", "**"):
            return self._power(node, negated)
        if node.is_operator("*", ":", "/", "%in%"):
            return self._product(node, negated)
        raise _not_a_term(node)

    def _term_of(self, factor: Syntax) -> Product:
        """Return the term of one factor, in the spelling that it had when it first occurred."""
        return (self.factors.setdefault(_normal_form(factor), factor),)

    def _sum(self, node: Syntax, negated: bool) -> list[Product]:
        """Add terms and take them away, from left to right. A loop walks the sum, which may be very long."""
        summands = []
        while node.is_operator("+", "-") and len(node.parts) == 2:
            summands.append((node.value, node.parts[1]))
            node = node.parts[0]
        summands.append((node.value, node.parts[0]) if node.is_operator("+", "-") else ("+", node))
        terms: list[Product] = []
        for sign, summand in reversed(summands):
            if sign == "+":
                terms = _distinct([*terms, *self.terms(summand, negated)])
            else:
                gone = set(map(frozenset, self.terms(summand, not negated)))
                terms = [term for term in terms if frozenset(term) not in gone]
        return terms

    def _product(self, node: Syntax, negated: bool) -> list[Product]:
        left, right = (self.terms(part, negated) for part in node.parts)
        # R drops the other side of such a product, and statsmodels keeps it.
        if not left or (not right and node.value == ":"):
            raise InputError(f"One side of {node} holds no column. Write its terms out as a sum.")
        if node.value == "/":
            return _distinct([*left, *_crossed([_all_factors(left)], right)])
        if node.value == "%in%":
            return _crossed(left, [_all_factors(right)])
        return _distinct([*left, *right, *_crossed(left, right)]) if node.value == "*" else _crossed(left, right)

    def _power(self, node: Syntax, negated: bool) -> list[Product]:
        base, order = self.terms(node.parts[0], negated), node.parts[1]
        if len(base) < 2 or order.kind != "number" or not order.value.isdecimal() or not float(order.value):
            raise InputError(
                f"For a power, write I({node}). Outside I(), {node.value} crosses terms, as in (a + b + c)^2, and "
                "would leave a single column as it is."
            )
        terms = base
        for _ in range(int(min(float(order.value), len(base))) - 1):
            terms = _crossed(base, terms)
        return terms


def _normal_form(node: Syntax) -> Syntax:
    """Return one tree for the spellings that R takes for the same factor, such as I(x^2) and I(x**2.0)."""
    value = repr(float(node.value)) if node.kind == "number" else "^" if node.is_operator("**") else node.value
    return Syntax(node.kind, value, tuple(map(_normal_form, node.parts)))


def _all_factors(terms: Sequence[Product]) -> Product:
    return tuple(dict.fromkeys(factor for term in terms for factor in term))


def _crossed(left: Sequence[Product], right: Sequence[Product]) -> list[Product]:
    return _distinct(tuple(dict.fromkeys(first + second)) for first in left for second in right)


def _distinct(terms: Iterable[Product]) -> list[Product]:
    found: dict[frozenset[Syntax], Product] = {}
    for term in terms:
        found.setdefault(frozenset(term), term)
        if len(found) > MAX_COLUMNS:
            raise InputError(f"The formula has more terms than the limit of {MAX_COLUMNS - 2:,} features.")
    return list(found.values())


def _not_a_term(node: Syntax) -> InputError:
    if node.is_operator("|"):
        return InputError(
            f"Random effects such as ({node}) are not fitted. Name the grouping column with --batch, and for a level "
            "of its own in each group add --fixed-effects."
        )
    if node.is_operator("~"):
        return InputError(f"The formula has a ~ too many. {_WHOLE_FORM}")
    if node.kind == "text":
        return InputError(f"{node} is a text. Put a column's name between backticks: `{node.value}`.")
    return InputError(f"{node} is not a term of a model. Put arithmetic within I(), as in I(2 * x) or I(x > 0).")
