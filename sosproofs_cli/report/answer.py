"""Word the answer that both forms of the report open with: the populations, and which batches are in each."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import groupby

import numpy as np

from algorithm.audit import capitalised, counted
from algorithm.runs import Run


@dataclass(frozen=True)
class BatchGroup:
    """The batches of one fit, whose `place` counts from 0, or with the place -1, those that are in no candidate.

    The `remark` says how they differ from the chosen fit's, if that is simple.
    """

    place: int
    labels: list[str]
    share: float
    title: str = ""
    remark: str = ""
    unit: str = "batch"

    @property
    def size(self) -> str:
        """Return the count and the share in words.

        >>> BatchGroup(0, ["a", "b"], 0.25).size
        '2 batches (25%)'
        """
        return f"{counted(len(self.labels), self.unit)} ({percent(self.share)})"

    def first_labels(self, width: int) -> str:
        """Return as many labels as fit into a number of characters, and count the rest.

        >>> BatchGroup(0, ["Oslo", "Bergen", "Trondheim", "Stavanger", "Kristiansand"], 1).first_labels(24)
        'Oslo, Bergen and 3 more'
        """
        if len(whole := ", ".join(self.labels[:width])) <= width and len(self.labels) <= width:
            return whole
        room = width - len(f" and {len(self.labels):,} more") + 2
        count = int(np.searchsorted(np.cumsum([len(label) + 2 for label in self.labels[:width]]), room, "right"))
        shown = ", ".join(self.labels[:count]) or self.labels[0][: max(room - 5, 8)] + "..."
        rest = len(self.labels) - max(count, 1)
        return f"{shown} and {rest:,} more" if rest else shown


def unit_of(run: Run) -> str:
    """Return what a batch is called. In a table that has none, each row is one."""
    return "batch" if run.row_alpha is None else "row"


def batch_groups(run: Run) -> list[BatchGroup]:
    """Return the batches of each candidate and of each alternative, and then those in no candidate, if any."""
    labels, groups, unit = run.dataset.labels, [], unit_of(run)
    for place, fit in enumerate(run.fits):
        remarks = [] if fit.of is None else [f"rival of #{fit.of + 1}"]
        if text := run.contrasts[place]:
            remarks = [*remarks[: fit.of != run.yardstick], f"compared with #{run.yardstick + 1}: {text}"]
        title, share = run.name_of(place).capitalize(), len(fit.batches) / len(labels)
        groups.append(BatchGroup(place, run.labels_of(fit), share, title, capitalised("; ".join(remarks)), unit))
    if left := [labels[batch] for batch in np.flatnonzero(run.account.owners < 0).tolist()]:
        cause = run.account.commonest_cause()
        remark = "" if cause is None else f"{cause[1]:,} set apart by {cause[0]}"
        groups.append(BatchGroup(-1, left, len(left) / len(labels), "Left out", remark, unit))
    return groups


def headline(run: Run) -> str:
    """Return the answer in one sentence, without its full stop. A list in doubt is not said to be of populations."""
    total = len(run.dataset.labels)
    batches = counted(total, unit_of(run))
    if run.decoding is None:
        return run.audit.preconditions.headline if run.audit else f"Nothing was checked on these {batches}"
    if run.is_refuted and run.clean_fit is not None:
        return f"The assumptions are refuted: alpha = {run.settings.alpha:g} with a noise of {run.clean_fit.sigma:g}"
    if run.trusted_check is not None and run.trusted_check.rejected:
        outcome = ", so the answer is their own fit" if run.falls_back else ""
        return f"The trusted rows reject {run.name_of(run.chosen)}{outcome}"
    doubted = f", with {counted(len(run.doubts), 'doubt')}" if run.doubts else ""
    if run.chosen >= len(run.candidates):
        held = f"{len(run.fits[run.chosen].batches):,} of the {batches}"
        return f"The trusted batches choose {run.name_of(run.chosen)}, which holds {held}{doubted}"
    if not run.decoding.alpha_met:
        return f"No population holds {percent(run.settings.alpha)} of the {batches}"
    if run.decoding.supported_alpha is None and not run.decoding.structured:
        return f"No population stands out among the {batches}"
    count, explained = len(run.candidates), sum(len(candidate.batches) for candidate in run.candidates)
    covered = f"all {batches}" if explained == total > 1 else f"{explained:,} of the {batches}"
    noun = "candidate" if run.doubts else "population"
    holding = f"One {noun} holds {covered}" if count == 1 else f"{count} {noun}s hold {covered}"
    return holding + doubted


def model(run: Run) -> str:
    """Say what was fitted to what, and what a batch is."""
    recipe, data = run.dataset.recipe, run.dataset
    effects = set(recipe.effect_names)
    # A formula names each level of a category in brackets, and the category is named here only once.
    levels = [f"[{mark}{term.level}]" for term in recipe.indicators for mark in ("T.", "")]
    columns = (term.column for term in recipe.features if term.name not in effects)
    features = list(dict.fromkeys(reduce(lambda name, level: name.replace(level, ""), levels, c) for c in columns))
    text = f"{recipe.target!r} is predicted from {quoted(features) or 'a constant'}"
    if fixed := [":".join(effect) for effect in recipe.fixed_effects]:
        text += f", with fixed effects for {quoted(fixed)}"
    text += f", on {counted(len(data.x), 'row')}" + f" weighted by {recipe.weights!r}" * (recipe.weights is not None)
    if run.row_alpha is not None:
        return f"{text}. No column was named for the batches, so each row is one."
    return f"{text}. A batch is the rows with the same {quoted(recipe.batch_columns)}."


def terms(run: Run) -> str:
    """Define the few words that the report cannot do without, and say which alpha was assumed."""
    share, units = (run.settings.alpha, "batches") if run.row_alpha is None else (run.row_alpha, "rows")
    part = "All" if share == 1 else f"At least {percent(share)} of"
    alpha = (
        f"{part} the {units} (alpha = {share:g}) are assumed to be clean, which means that they follow the true "
        "regression."
    )
    defined = "A population is a group of batches that follow one regression, and a candidate is least squares on them."
    return alpha if run.decoding is None else f"{defined} {alpha}"


def choosing(run: Run) -> str:
    """Say which candidate the trusted batches choose, or how to choose among several."""
    if run.decoding is None or len(run.fits) < 2:
        return ""
    if run.decoding.selected is not None:
        name, probability = run.name_of(run.chosen), run.decoding.selected_probability
        # A probability among the candidates means nothing if there is one, or if none of them is right.
        if len(run.candidates) == 1 or probability is None or (run.trusted_check and run.trusted_check.rejected):
            return f"Of the listed fits, the trusted batches are nearest to {name}."
        surely = "over 99.9%" if probability > 0.999 else percent(probability)
        return f"The trusted batches choose {name}, with probability {surely} among the candidates."
    if len(run.candidates) == 1 and run.doubts:
        return ""
    naming = "name a few batches that you trust with --trusted, or " if run.row_alpha is None else ""
    return (
        "These may be real subgroups, or some may misreport: the data alone cannot say. To choose one, "
        f"{naming}give trusted rows to 'sosproofs select'."
    )


def failure_notes(run: Run) -> list[str]:
    """Return the note that explains the headline, if no population reaches alpha or none stands out."""
    failed = run.decoding is not None and not (run.decoding.alpha_met and run.decoding.structured)
    return [note for note in run.decoding.notes[:1] if not _is_doubt(note, run)] if run.decoding and failed else []


def _is_doubt(note: str, run: Run) -> bool:
    return any(note in doubt.message for doubt in run.doubts)


def warning_notes(run: Run) -> list[str]:
    """Return the notes, other than a failure, that could change what the user concludes from the coefficients."""
    notes = (*(run.decoding.notes if run.decoding else ()), *run.warnings)
    return [note for note in notes if note not in failure_notes(run) and not _is_doubt(note, run)]


def other_notes(run: Run) -> list[str]:
    """Return the notes that are neither a failure nor a warning. They say how the run was made."""
    leading = [*failure_notes(run), *warning_notes(run)]
    return [note for note in run.notes if note not in leading and not _is_doubt(note, run)]


def typical_batch_size(run: Run) -> float:
    """Return the median number of rows in a batch."""
    return float(np.median(np.bincount(np.asarray(run.dataset.codes))))


def percent(share: float) -> str:
    """Write a share with up to three digits. One that is not the whole never reads as 100%.

    >>> percent(0.2), percent(1 / 3), percent(0.99999)
    ('20%', '33.3%', '99.9%')
    """
    return f"{100 * (share if share >= 1 else min(share, 0.999)):.3g}%"


def enumerated(names: Sequence[str], most: int = 6) -> str:
    """Join names as a sentence would.

    >>> enumerated(["a", "b", "c"]), enumerated(["a", "b", "c", "d"], most=2)
    ('a, b and c', 'a, b and 2 more')
    """
    shown = list(names) if len(names) <= most + 1 else [*names[:most], f"{len(names) - most} more"]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def quoted(names: Sequence[str], most: int = 6) -> str:
    """Join the names of columns or batches, each in quotation marks, so that none is taken for a word of ours.

    >>> quoted(["value", "capital"])
    "'value' and 'capital'"
    """
    return enumerated([repr(name) for name in names], most)


def candidates_named(numbers: Sequence[int]) -> str:
    """Name some candidates, with runs of numbers as ranges.

    >>> candidates_named([1, 2, 3, 5, 6]), candidates_named([4])
    ('candidates 1-3, 5, 6', 'candidate 4')
    """
    runs = [[number for _, number in run] for _, run in groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])]
    parts = [f"{run[0]}-{run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs]
    return f"candidate{'s' * (len(numbers) > 1)} {', '.join(parts)}"
