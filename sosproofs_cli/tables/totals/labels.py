"""What the labels of a table's rows say about which of them may be totals."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from certificates.data import Floats, Integers

Mask = NDArray[np.bool_]

# This many of the commonest words in the labels of totals are looked for in other rows.
LEARNED_WORDS = 3
# A label of at most this many capitals may be a code.
CODE_LETTERS = 3

# Such a word only lowers the evidence that the arithmetic must give, so a language that is missing here still works.
_SUMMARY_WORDS = re.compile(
    r"(?i)(sub|sous|zwischen|gesamt)?(total[es]?|totaal|totaux|sum|summ[ae]|suma|somm[ae]|soma|ergebnis)"
    r"|(ins)?gesamt\w*|razem|итого?|всего|\w*[合总総小][计計]|all|overall"
    r"|average|avg|mean|median|min(imum)?|max(imum)?|std|sd|stdev|count"
    r"|mittelwert|durchschnitt|moyenne|m[eé]dia|promedio|gemiddelde|среднее|\w*平均\w*"
)
# A label that could hardly be a name, even where no arithmetic bears it out.
_PLAIN_SUMMARY = re.compile(r"(?i)((.* |sub-?)?totals?|sum|average|mean|median)\W*")
_WORD = re.compile(r"[^\W\d_]+")


class RowLabels:
    """The text columns of a table, each as a code for each row (-1 where it is empty) and the text of each code.

    Attributes
    ----------
    worded : the rows whose label has a word such as Total, or one that `learn` has found.
    lone : the rows whose label is empty or unlike any other, in a column where most labels repeat.
    """

    def __init__(self, columns: Mapping[str, tuple[Integers, Sequence[str]]], rows: int) -> None:
        self._columns = list(columns.values())
        # The empty label comes last, where the code -1 finds it.
        self._words = [[*(set(_WORD.findall(t.casefold())) for t in texts), {""}] for _, texts in self._columns]
        self.lone = np.zeros(rows, bool)
        # For each column and each word for a total in it, the rows that have that word.
        self._marked: dict[tuple[int, str], Mask] = {}
        self.worded = np.zeros(rows, bool)
        for place, (codes, texts) in enumerate(self._columns):
            # Among the codes of states or teams, SD and MIN are names.
            is_coded = 2 * sum(map(_is_code, texts)) > len(texts)
            spelled = (
                own for text, own in zip(texts, self._words[place], strict=False) if not (is_coded and _is_code(text))
            )
            self._mark(place, filter(_SUMMARY_WORDS.fullmatch, set().union(*spelled)))
            lone = (np.bincount(codes + 1)[codes + 1] == 1) | (codes < 0)
            if 2 * lone.sum() < rows:
                self.lone |= lone

    def keys(self) -> list[Floats]:
        """Return each column's codes as numbers, with NaN for an empty label."""
        return [np.where(codes < 0, np.nan, codes) for codes, _ in self._columns]

    def learn(self, totals: Mask) -> None:
        """Mark the rows that share a word with these totals, unless it is the name of an ordinary group of rows."""
        for place, ((codes, _), words) in enumerate(zip(self._columns, self._words, strict=True)):
            follows = np.append(False, (codes[1:] == codes[:-1]) & ~totals[:-1])
            ordinary = set().union(*(words[code] for code in np.unique(codes[follows & ~totals])))
            own = Counter(word for code in codes[totals] for word in words[code] - ordinary)
            self._mark(place, [word for word, _ in own.most_common(LEARNED_WORDS)])

    def labelled_like(self, totals: Mask) -> Mask:
        """Return the rows that have the very label of one of these totals, as gathered subtotals do beside a total."""
        alike = (np.isin(codes, codes[totals]) for codes, _ in self._columns)
        return np.asarray(np.logical_or.reduce([totals, *(rows for rows in alike if 2 * rows.sum() < len(rows))]))

    def borne_out(self, totals: Mask) -> Mask:
        """Return the rows that have a word which is, in at least half of its rows, the label of one of these totals.

        A source that is called Total has many rows, of which one may well look like a mean.
        """
        words = [rows for rows in self._marked.values() if 2 * totals[rows].sum() >= rows.sum()]
        return np.asarray(np.logical_or.reduce([np.zeros_like(totals), *words]))

    def _mark(self, place: int, wanted: Iterable[str]) -> None:
        for word in wanted:
            if (place, word) not in self._marked:
                rows = np.array([word in own for own in self._words[place]])[self._columns[place][0]]
                # A word that most rows have is part of their names.
                if 2 * rows.sum() <= len(rows):
                    self._marked[place, word] = rows
                    self.worded |= rows

    def plainly_called_totals(self) -> list[int]:
        """Return the rows that are called Total, North Total, Average or the like, and are the only ones called so."""
        places = (
            np.flatnonzero(codes == code)
            for codes, texts in self._columns
            for code, text in enumerate(texts)
            if _PLAIN_SUMMARY.fullmatch(text)
        )
        return sorted({int(rows[0]) for rows in places if len(rows) == 1})

    def label(self, row: int) -> str:
        """Return the text by which a reader would know the row."""
        texts = [texts[codes[row]] for codes, texts in self._columns if codes[row] >= 0]
        return next(filter(has_summary_word, texts), texts[0] if texts else "")


def _is_code(text: str) -> bool:
    return text.isupper() and len(text) <= CODE_LETTERS


def has_summary_word(text: str) -> bool:
    """Tell whether a label has a word such as Total or Average.

    >>> has_summary_word("North: Zwischensumme"), has_summary_word("Summer")
    (True, False)
    """
    return any(map(_SUMMARY_WORDS.fullmatch, _WORD.findall(text)))
