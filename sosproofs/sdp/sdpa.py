"""SDPA's sparse format for a program in standard form, and the solution files of SDPA and CSDP."""

import math
import re
from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from flint import fmpq

from certificates import InputError
from certificates.rationals import rounded as to_decimal
from sosproofs.linear import exactly, fraction
from sosproofs.sdp.constants import SPARE_BITS
from sosproofs.sdp.floating import FloatProgram, joined, unit_of
from sosproofs.sdp.integers import Integers
from sosproofs.sdp.methods.cone_rounding import integer_cholesky
from sosproofs.sdp.presolve import StandardForm
from sosproofs.sdp.program import ONE, Form
from sosproofs.sdp.rounding import ExactPoint, RoundedBlock, completed, rounded

# A file for another solver has this many digits more than its margin needs.
SDPA_DIGITS = 17

_NUMBER = re.compile(r"[-+]?(?:[0-9]{1,2000}\.?[0-9]{0,2000}|\.[0-9]{1,2000})(?:[eE][-+]?[0-9]{1,3})?")


class SdpaProgram:
    """Maximise <F0, Y> with <Fi, Y> = ci and Y semidefinite, where the scaled blocks are Y plus `margin` times I.

    A solver ends on the boundary of its cone, so the margin is what leaves room to round.
    """

    def __init__(self, form: StandardForm, margin: Fraction) -> None:
        self.form, self.floats, self.margin = form, FloatProgram(form.program), margin
        self._numbers = {label: number for number, label in enumerate(self.floats.sides, 1)}
        self._margin_bits = math.ceil(1 / margin).bit_length()

    def text(self) -> str:
        """Return the content of the file, without a heading."""
        program, margin, values = self.form.program, exactly(self.margin), []
        for equation in program.equations:
            trace = sum((c for (block, i, j), c in equation.items() if block >= 0 and i == j), fmpq(0))
            constant = equation.get(ONE, fmpq(0)) / fmpq(4) ** self.floats.exponent
            values.append(self._written(-(constant + margin * trace) / unit_of(equation)))
        sides = self.floats.sides.values()
        heading = [str(len(values)), str(len(sides)), " ".join(map(str, sides)), " ".join(values)]
        entries = (
            line for k, form in enumerate((program.objective, *program.equations)) for line in self._lines(k, form)
        )
        return "\n".join([*heading, *entries, ""])

    def rounded(self, solution: str) -> ExactPoint | None:
        """Round the Y in a solution file: in doubles if they have room, and otherwise with all of its digits."""
        blocks = self._from_sdpa(solution) if "yMat" in solution else self._from_csdp(solution)
        if max(abs(block).max() for block in blocks) < np.finfo(float).max ** 0.5:
            point = joined([block.astype(float) for block in blocks]) + float(self.margin) * self.floats.identity
            if (found := rounded(self.form, self.floats, self.floats.projected(point))) is not None:
                return found
        bits, exact = self._margin_bits + SPARE_BITS[1], {}
        half = int(self.margin * 4**bits / 2)
        for label, block in zip(self.floats.sides, blocks, strict=True):
            whole = np.frompyfunc(round, 1, 1)(block * 4**bits) + half * np.eye(len(block), dtype=object)
            exact[label] = RoundedBlock(
                integer_cholesky(whole), half, [1] * len(block), fmpq(4) ** (self.floats.exponent - bits)
            )
        return completed(self.form, exact)

    def _lines(self, number: int, form: Form) -> Iterator[str]:
        unit = unit_of(form)
        for (block, i, j), coefficient in sorted(form.items()):
            if block >= 0:
                value = self._written(coefficient / unit / (1 if i == j else 2))
                yield f"{number} {self._numbers[block]} {i + 1} {j + 1} {value}"

    def _written(self, value: fmpq) -> str:
        digits = SDPA_DIGITS + self._margin_bits // 3
        return format(to_decimal(fraction(value), up=True, digits=digits), "g")

    def _from_csdp(self, text: str) -> list[Integers]:
        """Read a line of multipliers, and then lines of matrix, block, row, column and value. Matrix 2 is ours."""
        blocks = [np.zeros((side, side), dtype=object) for side in self.floats.sides.values()]
        first, *lines = [line.split() for line in text.splitlines() if line.strip()] or [[]]
        if len(first) != len(self.form.pivots) or not all(map(_NUMBER.fullmatch, first)):
            raise InputError(
                f"This is not a solution of the program. CSDP's starts with a line of {len(self.form.pivots)} numbers, "
                "and SDPA's holds a section yMat."
            )
        for number, line in enumerate(lines, 2):
            is_entry = len(line) == 5 and all(re.fullmatch("[1-9][0-9]{0,8}", word) for word in line[:4])
            matrix, block, i, j = (int(word) - 1 for word in line[:4]) if is_entry else (-1, -1, -1, -1)
            if (
                matrix not in (0, 1)
                or block >= len(blocks)
                or max(i, j) >= len(blocks[block])
                or not _NUMBER.fullmatch(line[4])
            ):
                raise InputError(f"Line {number} of the solution is not an entry of this program's matrices.")
            if matrix == 1:
                blocks[block][i, j] = blocks[block][j, i] = Fraction(line[4])
        return blocks

    def _from_sdpa(self, text: str) -> list[Integers]:
        """Read the section yMat, which lists every entry of every block within braces."""
        section = re.search(r"yMat\s*=([-+0-9.eE,{}\s]*)", text)
        numbers = _NUMBER.findall(section[1].rpartition("}")[0]) if section else []
        if len(numbers) != self.floats.size:
            raise InputError(
                f"The section yMat has {len(numbers):,} numbers, where this program has {self.floats.size:,}."
            )
        return [(b + b.T) / 2 for b in self.floats.blocks(np.array(list(map(Fraction, numbers)))).values()]
