"""Spend more work on the ranges of the clean fit in a run that was saved."""

import json
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from algorithm.batches import Batches
from algorithm.clean_fit import STEM, CleanFit, check_clean_fit
from algorithm.decoding import Decoding, Settings, fit_batches
from algorithm.runs.writing import REPORT_FILE, check_folder, write_folder
from certificates import Dataset, InputError, dumps
from certificates.document import parse_json
from certificates.runs import (
    CERTIFICATE_FOLDER,
    RESULT_FILE,
    StatedRun,
    checksum,
    dataset_of_run,
    stated_run,
    verify_run,
)


@dataclass(frozen=True, eq=False)
class Tightening:
    """The result of a new search, and whether it proves more than the run did and so has taken its place there.

    `earlier` is what the key ``clean_fit`` of result.json held, and `labels` are those of the table's batches.

    Examples
    --------
    >>> Tightening(CleanFit(sigma=1.5, sigma_given=True, least=2), None, ("a", "b"), False).is_saved
    False
    """

    clean_fit: CleanFit
    earlier: dict[str, Any] | None
    labels: tuple[str, ...]
    is_saved: bool


def tighten_run(
    folder: str | os.PathLike[str],
    data: Any,
    *,
    effort: float = 4,
    coefficients: Sequence[str] | None = None,
    budget: float = 1,
    revise_report: Callable[[str, Tightening], str] | None = None,
    progress: Callable[[str], None] | None = None,
) -> Tightening:
    """Search again for the ranges of the clean fit, at the run's alpha and sigma, and save them if they are better.

    Parameters
    ----------
    folder : an audited run. It is replaced whole, or not at all.
    data : the table that the run is about.
    effort : how many times the work of a fit the search may take.
    coefficients : the names of the coefficients that matter. The search serves them first.
    budget : as in `certificates.runs.verify_run`, which checks the run before anything is changed.
    revise_report : turns the text of the run's report into that of the new one. By default the report is kept.
    progress : called with a line of text at each stage.

    Examples
    --------
    >>> tighten_run("no-such-run", {"x": [1.0]})
    Traceback (most recent call last):
    certificates.errors.InputError: Only a run that verifies can be tightened. result.json is missing.
    """
    path, say = Path(folder), progress or (lambda message: None)
    check_folder(path, True, (REPORT_FILE,))
    say("Checking the run as it stands")
    if not (verification := verify_run(path, data, budget=budget)):
        raise InputError(f"Only a run that verifies can be tightened. {verification.reason}")
    files = {own.relative_to(path).as_posix(): own.read_bytes() for own in path.rglob("*") if own.is_file()}
    document = parse_json(files[RESULT_FILE])
    run, earlier = stated_run(document), document.get("clean_fit")
    if not run.candidates or run.version < 3:
        raise InputError("This run has no list, or is from a release without these ranges. Run sosproofs fit again.")

    dataset = dataset_of_run(run, data)
    given = document["settings"].get("sigma")
    settings = Settings(run.settings.alpha, sigma=given if earlier is None else earlier["sigma"])
    found = check_clean_fit(
        dataset, settings, _saved_list(run, dataset), coefficients=coefficients, effort=effort, progress=say
    )
    found = replace(found, sigma_given=given is not None)
    outcome = Tightening(found, earlier, dataset.labels, proves_more(found.to_json(), earlier, coefficients))
    if outcome.is_saved:
        if revise_report is not None and REPORT_FILE in files:
            files[REPORT_FILE] = revise_report(files[REPORT_FILE].decode(errors="replace"), outcome).encode()
        write_folder(_revised(files, document, found).items(), path, True, (REPORT_FILE,))
    return outcome


def proves_more(new: dict[str, Any], old: dict[str, Any] | None, names: Sequence[str] | None = None) -> bool:
    """Compare two values of the key ``clean_fit``: by verdict, then by the ends proved, and then by their widths.

    >>> one = {"verdict": "proved", "regions": [{"coefficients": {"x": {"lower": 1.0, "upper": 2.0}}}]}
    >>> proves_more(one, {"verdict": "undecided", "regions": []}), proves_more(one, one)
    (True, False)
    """
    if old is None or new["verdict"] != old["verdict"] or not new["regions"]:
        ranks = ("undecided", "proved", "refuted")
        return old is None or ranks.index(new["verdict"]) > ranks.index(old["verdict"])
    after, before = _widths(new, names), _widths(old, names)
    if after.keys() != before.keys():
        return after.keys() > before.keys()
    with np.errstate(all="ignore"):
        return bool(np.prod([np.float64(after[name]) / before[name] for name in after]) < 1)


def _widths(stated: dict[str, Any], names: Sequence[str] | None) -> dict[str, float]:
    """Return the total width over the regions of each coefficient that has both its ends in all of them."""
    regions = [region["coefficients"] for region in stated["regions"]]
    return {
        name: sum(region[name]["upper"] - region[name]["lower"] for region in regions)
        for name in regions[0]
        if (not names or name in names)
        and all(None not in (region[name]["lower"], region[name]["upper"]) for region in regions)
    }


def _saved_list(run: StatedRun, dataset: Dataset) -> Decoding:
    """Return the run's candidates, with the coefficients that it states."""
    batches, candidates = Batches.from_dataset(dataset), []
    for stated in run.candidates:
        members = np.flatnonzero(dataset.among(stated.batches))
        values = [stated.coefficients[term.name] for term in dataset.recipe.features]
        values += [stated.intercept] * dataset.recipe.intercept
        fit = fit_batches(batches, members if len(members) else np.arange(batches.count))
        candidates.append(replace(fit, batches=members, coefficients=np.array([value or 0.0 for value in values])))
    return Decoding(tuple(candidates), (), (), True)


def _revised(files: dict[str, bytes], document: dict[str, Any], found: CleanFit) -> dict[str, bytes]:
    """Return the run's files with the new proof in place of the old."""
    document = document | {"clean_fit": found.to_json()}
    if (doubt := found.doubt) is not None:
        document["doubts"] = [{"name": doubt.name, "message": doubt.message}, *document.get("doubts", [])]
    document["checksum"] = checksum(document)
    kept = {name: content for name, content in files.items() if not name.startswith(f"{CERTIFICATE_FOLDER}/{STEM}")}
    proofs = {f"{CERTIFICATE_FOLDER}/{stem}.json": dumps(own) for stem, own in found.certificates.items()}
    return kept | proofs | {RESULT_FILE: (json.dumps(document, indent=1) + "\n").encode()}
