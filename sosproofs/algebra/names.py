"""Deciding what each typed word is: a variable, a product of letters, or a function."""

import logging
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from itertools import pairwise

from certificates import InputError
from sosproofs.algebra.cyclic import SUMS_AND_PRODUCTS, USUAL_TRIPLES
from sosproofs.algebra.printing import GREEK
from sosproofs.algebra.tokens import FUNCTIONS, OTHER_FUNCTIONS, Token, is_latex, unknown_function

logger = logging.getLogger(__name__)

# A longer name is surely a word.
DOUBTFUL_PIECES = 3
# More notes on names than this would bury the answer.
NOTED_NAMES = 3


def with_calls(tokens: list[Token], functions: Collection[str]) -> list[Token]:
    """Mark the words that call a function before a bracket, and are ordinary names anywhere else."""
    known = {"root", *SUMS_AND_PRODUCTS, *functions}
    marked = (
        replace(token, kind="call") if token.kind == "name" and token.text in known and after.text == "(" else token
        for token, after in pairwise(tokens)
    )
    return [*marked, tokens[-1]]


def resolve_names(texts: Mapping[str, list[Token]], declared: set[str]) -> tuple[dict[str, list[Token]], set[str]]:
    """Return the texts with products such as ``abc`` cut into their letters, and the names of all the variables."""
    pairs = [pair for tokens in texts.values() for pair in pairwise(tokens) if pair[0].kind == "name"]
    latex = {text for text in texts if is_latex(text)}
    free = declared | {token.text for token, after in pairs if after.text != "("}
    # In LaTeX a run of letters is a product. Before a bracket it might be a function, and must be told from one.
    letters = {letter for triple in USUAL_TRIPLES for letter in triple}
    runs = {token.text for token, _ in pairs if token.source in latex and token.typed != "\\"} - declared
    runs = {name for name in runs if re.fullmatch(r"([^\W\d_](_?[0-9]+)?)+", name)}
    runs = {name for name in runs if name in free or letters.issuperset(pieces_of(name))}
    # A cyclic sum runs over a, b, c or x, y, z, so beside one a run of these letters is a product too.
    summed = {text for text, tokens in texts.items() if any(token.text in SUMS_AND_PRODUCTS for token in tokens)}
    runs |= {token.text for token, _ in pairs if token.source in summed and _is_usual_product(token.text)} - declared
    names = declared | {token.text for token, _ in pairs} - runs | {piece for run in runs for piece in pieces_of(run)}
    names |= {name for tokens in texts.values() for token in tokens for name in token.below}
    names |= _implied(texts, names)
    words = [token for token, after in pairs if after.text == "(" and token.text not in runs]
    for token in (word for word in words if word.typed != "\\" or word.text.partition("_")[0] not in GREEK):
        is_product = token.text not in GREEK and names.issuperset(pieces_of(token.text))
        is_word = token.text.isalpha() or token.text not in free
        if len(pieces_of(token.text)) > 1 and is_word and not is_product and token.text not in declared:
            raise token.error(f"{unknown_function(token.text)} For a product, write *.")
    products = runs | _products(names - declared, names)
    cut = {text: [piece for token in tokens for piece in _cut(token, products)] for text, tokens in texts.items()}
    return cut, {name for name in names if name not in products or len(pieces_of(name)) == 1}


def _is_usual_product(name: str) -> bool:
    return any(set(name) <= set(triple) for triple in USUAL_TRIPLES)


def misread_names(variables: Collection[str]) -> str:
    """Return a note on the variables that may have been meant as a function's value or as Euler's number, if any.

    >>> misread_names(["sinx", "x", "weight"])
    'sinx is read as one variable, and not as the function sin of x.'
    """
    functions = "|".join(sorted(FUNCTIONS | OTHER_FUNCTIONS, key=len, reverse=True))
    calls = (re.fullmatch(rf"({functions})([0-9]+|[0-9]*[^\W\d_][0-9]*|{'|'.join(GREEK)})", v) for v in variables)
    notes = [f"{c[0]} is read as one variable, and not as the function {c[1]} of {c[2]}." for c in calls if c]
    if "e" in variables and not {"d", "f"} & set(variables):
        notes.append("e is read as a variable, and not as Euler's number.")
    if "E" in variables and not {"D", "F"} & set(variables):
        notes.append("E is read as a variable. For an expectation, write E[x].")
    return " ".join(notes[:NOTED_NAMES])


def _implied(texts: Mapping[str, list[Token]], names: set[str]) -> set[str]:
    """Return the rest of a, b, c or of x, y, z, if the problem is one formula whose sums mention only some of them."""
    tokens = next(iter(texts.values())) if len(texts) == 1 else []
    sums = [token for token in tokens if token.text in SUMS_AND_PRODUCTS and not token.below]
    if sums and not any(token.is_comma for token in tokens):
        for triple in USUAL_TRIPLES:
            if names and names < set(triple):
                logger.warning("The sums and products are taken over %s.", ", ".join(triple))
                return set(triple)
    return set()


def _products(typed: set[str], names: set[str]) -> set[str]:
    """Return the typed names that are variables run together. One that only partly is may be a word, or a slip."""
    pieces = {name: pieces_of(name) for name in sorted(typed) if name not in GREEK}
    known = {name: [piece in names for piece in found] for name, found in pieces.items() if len(found) > 1}
    doubtful = [name for name, found in known.items() if any(found) and not all(found)]
    if pair := next((pieces[name] for name in doubtful if len(pieces[name]) == 2 and "_" not in pieces[name]), None):
        raise InputError(
            f"{''.join(pair)} can be read in two ways. Write {'*'.join(pair)} for a product, "
            f"or {'_'.join(pair)} for one variable."
        )
    if short := [name for name in doubtful if len(pieces[name]) <= DOUBTFUL_PIECES and "_" not in pieces[name]]:
        logger.warning("Read as one variable each: %s. For a product, write * or a space.", ", ".join(short[:10]))
    return {name for name, found in known.items() if all(found)}


def pieces_of(name: str) -> list[str]:
    """Return a name's letters, each with its index: ``x1y`` has ``x1`` and ``y``."""
    return re.findall("[^0-9](?:_?[0-9]+)?", name)


def _cut(token: Token, products: Collection[str]) -> list[Token]:
    is_product = token.kind == "name" and token.text in products
    return [replace(token, text=piece) for piece in pieces_of(token.text)] if is_product else [token]
