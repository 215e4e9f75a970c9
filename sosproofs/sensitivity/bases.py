"""The coordinates in which the kernel measures the batches' losses, for each set of absorbed columns."""

import numpy as np
from msgspec.structs import replace

from certificates import InvalidCertificate
from certificates.sensitivity import (
    MAX_CELLS,
    MAX_ENTRIES,
    MAX_LEVELS,
    MOST_SHARE,
    SAFE_SHARE,
    LossBasis,
    compute_losses,
    costs,
    crossing_of,
    groups_of,
    linking,
    linking_work,
    losses_in,
    removable_share,
)
from sosproofs.sensitivity.quadratics import as_tuples
from sosproofs.sensitivity.subsets import Subsets

# While a bound is sought, each entry of the batches' forms and its copies take about this many bytes.
BYTES_PER_ENTRY = 32


class Bases:
    """The bases of one least-squares problem. Each is made once, and only if the budget and the memory allow it."""

    def __init__(self, subsets: Subsets, memory: float) -> None:
        self.subsets, self.table = subsets, subsets.table
        self._whitened: dict[tuple[int, ...], LossBasis | None] = {}
        self._safe_counts: dict[tuple[int, ...], float] = {}
        self._paid: set[LossBasis] = set()
        self._memory, self._room = memory, min(1.5 * MAX_ENTRIES, memory / BYTES_PER_ENTRY)
        self._too_many, self._linked, self._too_large = len(self.table.sizes), False, ""

    @property
    def obstacles(self) -> list[str]:
        """Say in sentences what kept proofs out of reach, other than the budget."""
        found = [self._too_large] if self._too_large and not self._paid else []
        if self._too_many < len(self.table.sizes) and not self._too_large:
            found.append(
                f"With {self._too_many:,} or more removed, only found values are given, unless every removal could be "
                "tried. So many can hold most of the rows that tie a level of the fixed effects to the others."
            )
        return found

    def get(self, absorbed: tuple[int, ...], k: int) -> LossBasis | None:
        """Return a basis that absorbs at least these columns and serves for k removals, if there is one."""
        if absorbed not in self._whitened:
            self._whitened[absorbed] = self._whiten(absorbed)
        if (basis := self._whitened[absorbed]) is None:
            return None
        if len(self.table.absorbed) > 1:
            return replace(basis, limit=k) if self._keeps_links(k) and self._pay_for(replace(basis, limit=k)) else None
        # Counts up to the same power of two share a basis, and with it their floors.
        limit = 1 << (k - 1).bit_length()
        choices = [replace(basis, limit=limit)] * (limit <= self._safe_count(basis.absorbed)) + [basis]
        return next(filter(self._pay_for, choices), None)

    def _pay_for(self, basis: LossBasis) -> bool:
        side = len(basis.whitening) + 1
        entries, work = self.subsets.count * side**2, costs.basis_work(self.table, side, len(basis.absorbed))
        if basis not in self._paid and entries <= self._room and self.subsets.effort.take(work):
            try:
                losses_in(self.table, basis)
            except InvalidCertificate:
                return False
            self._paid.add(basis)
            self._room -= entries
        return basis in self._paid

    def _keeps_links(self, k: int) -> bool:
        """Say whether several absorbed effects keep enough of every level, whichever k batches go."""
        crossing = crossing_of(self.table)
        if k >= self._too_many:
            return False
        cells = crossing.count * max(crossing.count, crossing.groups)
        if crossing.count > MAX_LEVELS or cells > MAX_CELLS or not self._fits(3 * cells):
            self._too_large = self._too_large or (
                f"Only found values are given, unless every removal could be tried: {crossing.count:,} levels of the "
                "fixed effects cross the batches, which is past the limit for proofs."
            )
            return False
        try:
            if (share := removable_share(crossing, k)) < MOST_SHARE:
                self._linked = self._linked or self.subsets.effort.take(linking_work(crossing))
                if not self._linked or share < MOST_SHARE * linking(crossing)[1]:
                    return self._linked
        except InvalidCertificate:
            pass
        self._too_many = k
        return False

    def _fits(self, entries: int) -> bool:
        """Say whether this many entries are within the limits, and if not, keep the reason."""
        start = "Only found values are given, unless every removal could be tried: a proof would"
        if entries > MAX_ENTRIES:
            self._too_large = (
                f"{start} hold {entries:,} numbers, and the limit is {MAX_ENTRIES:,}. Group the rows with --batch, or "
                "use fewer features."
            )
        elif entries * BYTES_PER_ENTRY > self._memory:
            self._too_large = (
                f"{start} take about {entries * BYTES_PER_ENTRY / 1e9:.2g} GB, which is past the memory limit "
                "(--memory-limit, or memory_limit= in Python)."
            )
        return entries <= min(MAX_ENTRIES, self._memory / BYTES_PER_ENTRY)

    def _safe_count(self, absorbed: tuple[int, ...]) -> float:
        """Return about the largest limit on removals under which most rows are in groups that keep enough weight.

        Such groups are cheaper to absorb, so up to that limit a basis is better for stating one.
        """
        table = self.table
        if (absorbed or table.absorbed) and absorbed not in self._safe_counts:
            groups, scales = groups_of(table.x[:, absorbed]) if absorbed else (table.absorbed[0], table.scales)
            cells, sizes = np.unique(groups * self.subsets.count + self.subsets.codes, return_counts=True)
            largest = np.zeros(groups.max() + 1)
            np.maximum.at(largest, cells // self.subsets.count, sizes)
            counts = (SAFE_SHARE * np.bincount(groups) / largest)[groups[scales != 0]]
            self._safe_counts[absorbed] = float(np.median(counts))
        return self._safe_counts.get(absorbed, 0.0)

    def _whiten(self, absorbed: tuple[int, ...]) -> LossBasis | None:
        """Whiten the other columns once these are absorbed."""
        columns, factor = self.table.columns, self.subsets.factor
        core = [place for place, column in enumerate(columns) if column not in absorbed]
        # With one absorbed effect, the kernel also holds each batch's share of each level.
        levels = int(self.table.absorbed[0].max()) + 1 if len(self.table.absorbed) == 1 else 0
        if not core or not self._fits(self.subsets.count * max((len(core) + 1) ** 2, levels)):
            return None
        whitening = np.linalg.inv(np.linalg.qr(factor[:, core], mode="r"))
        basis = LossBasis(absorbed, as_tuples(whitening), self.subsets.exponent)
        if not absorbed:
            return basis
        if not self.subsets.effort.take(costs.basis_work(self.table, len(core) + 1, len(absorbed))):
            return None
        # Centring changes the Gram matrix, so this first basis only serves to measure it.
        try:
            total = compute_losses(self.table, basis).total
        except InvalidCertificate:
            return None
        values, vectors = np.linalg.eigh(total.values[1:, 1:])
        if values[0] > 100 * len(values) * total.error + 1e-11:
            return replace(basis, whitening=as_tuples(whitening @ vectors / np.sqrt(values)))
        # Centring has wiped out some combination of columns, so these must be absorbed as well.
        involved = np.abs(whitening @ vectors[:, 0]) * np.linalg.norm(factor[:, core], axis=0)
        more = [columns[core[place]] for place in np.flatnonzero(involved > 1e-4 * involved.max())]
        return self._whiten(tuple(sorted([*absorbed, *more])))
