"""Check a run folder: every certificate, and that result.json and batches.csv say what the certificates say."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import msgspec

from certificates.data import Dataset, claimed_rows
from certificates.document import parse_json
from certificates.errors import InputError, InvalidCertificate, located, require
from certificates.moments.memo import remembering
from certificates.moments.points import Vector, describe_data
from certificates.rationals import rational_text
from certificates.runs import readings
from certificates.runs.folder import Evidence, read_file
from certificates.runs.membership import batches_csv, in_batches
from certificates.runs.readings import Reader, Reading, Scope
from certificates.runs.result import (
    BATCHES_FILE,
    RESULT_FILE,
    StatedCandidate,
    StatedFinding,
    StatedRun,
    as_written,
    checksum,
    stated_run,
)
from certificates.runs.statements import NOT_CERTIFIED, state_coordinates, state_findings, state_radii


@dataclass(frozen=True)
class RunVerification:
    """The kernel's answer about a run folder, which is true if the run is valid.

    Attributes
    ----------
    valid : whether every certificate holds, and the folder's other files agree with them.
    statements : if valid, what is established, in words. The last one says what is not.
    reason : if invalid, the first fault found.

    Examples
    --------
    >>> bool(RunVerification(False, reason="result.json is missing."))
    False
    """

    valid: bool
    statements: tuple[str, ...] = ()
    reason: str = ""

    def __bool__(self) -> bool:
        return self.valid


def verify_run(folder: str | os.PathLike[str], data: Any) -> RunVerification:
    """Check the folder that ``sosproofs fit --out`` or ``sosproofs audit --out`` wrote, in exact arithmetic.

    Parameters
    ----------
    folder : the run. Nothing in it is trusted, and nothing outside it is read.
    data : the table that the run is about: a frame, a mapping of columns or a `Dataset`.

    Examples
    --------
    >>> verify_run("no-such-run", {"x": [1.0]}).reason
    'result.json is missing.'
    """
    try:
        return RunVerification(True, tuple(_check(Path(folder), data)))
    except InvalidCertificate as error:
        return RunVerification(False, reason=str(error))


def _check(folder: Path, data: Any) -> Iterator[str]:
    content = read_file(folder, RESULT_FILE)
    with located(RESULT_FILE):
        document = parse_json(content)
        run = stated_run(document)
    require(run.preconditions, "This run holds no certificates to check. Run it again without --no-audit.")
    dataset = _dataset(run, data)
    evidence = Evidence(folder, dataset)
    groups = tuple(candidate.batches for candidate in run.candidates)
    origin = ("0",) * len(dataset.recipe.names)
    table = Scope(dataset, as_written(run.settings.alpha), run.settings.k, origin, as_written(run.unit), groups=groups)

    yield f"The data are the run's: {describe_data(run.data, None)}. alpha = {run.settings.alpha}, k = {table.k}."
    with located("Preconditions"):
        claims = _check_findings(run.preconditions, readings.TABLE_READERS, table, evidence)
    findings = state_findings(f"The whole table (unit {run.unit})", run.preconditions, table.k)
    yield findings + state_coordinates(claims["full_rank"])
    if run.candidates or run.cover is not None:
        with located("The list"):
            _check_findings([run.cover] if run.cover else [], readings.LIST_READERS, table, evidence)
            require(run.cover and run.cover.certificates, "The cover has no certificate.")
            vectors = [_coefficients(candidate, dataset) for candidate in run.candidates]
        yield state_findings(f"The list of {len(groups)}", [run.cover] if run.cover else [], table.k)
        for number, candidate in enumerate(run.candidates, start=1):
            with located(f"Candidate {number}"):
                claims = _check_candidate(candidate, vectors[number - 1], vectors, table, evidence)
            heading = f"Candidate {number}, with {len(candidate.batches)} batches (unit {candidate.unit})"
            findings = state_findings(heading, candidate.audit, table.k)
            yield findings + state_coordinates(claims["second_moment"]) + state_radii(candidate.stability)
        expected = batches_csv(dataset, groups, list_rows=run.random_batches is not None)
        same = read_file(folder, BATCHES_FILE).splitlines() == expected.splitlines()
        require(same, f"{BATCHES_FILE} does not give each batch the candidate and size that are certified.")
    evidence.require_all_used()
    require(run.cover or not os.path.lexists(folder / BATCHES_FILE), f"A run with no list has no {BATCHES_FILE}.")
    require(run.checksum == checksum(document), f"{RESULT_FILE} was edited after the run: its checksum differs.")
    yield f"All {len(evidence)} certificates hold. {NOT_CERTIFIED}"


def _dataset(run: StatedRun, data: Any) -> Dataset:
    recipe = run.data.recipe
    require(recipe.batch is not None and recipe.target is not None, "The run's recipe needs a target and batches.")
    if data is None:
        raise InputError("A run is about a table. Give it with --data (data= in Python).")
    try:
        stored = recipe if run.random_batches is None else msgspec.structs.replace(recipe, batch=None)
        dataset = data if isinstance(data, Dataset) else Dataset.from_table(data, stored)
        if run.random_batches is not None:
            dataset = in_batches(dataset, run.random_batches.numbers)
    except InputError as error:
        raise InvalidCertificate(f"The data are not those of the run. {error}") from None
    claimed_rows(dataset, run.data)
    return dataset


def _coefficients(candidate: StatedCandidate, dataset: Dataset) -> Vector:
    features, has_intercept = [term.name for term in dataset.recipe.features], dataset.recipe.intercept
    require(sorted(candidate.coefficients) == sorted(features), "A candidate's coefficients name other features.")
    require(has_intercept or candidate.intercept == 0, "A candidate has an intercept, but the recipe has none.")
    values = [candidate.coefficients[name] for name in features] + [candidate.intercept] * has_intercept
    return tuple(map(rational_text, values))


def _check_candidate(
    candidate: StatedCandidate, own: Vector, vectors: Sequence[Vector], table: Scope, evidence: Evidence
) -> dict[str, list[Any]]:
    require(all(1 <= number <= len(vectors) for number in candidate.rivals), "A rival is not on the list.")
    require(len(set(candidate.rivals)) == len(candidate.rivals), "A rival is listed twice.")
    rivals = tuple(vectors[number - 1] for number in candidate.rivals)
    scope = replace(table, coefficients=own, batches=candidate.batches, unit=as_written(candidate.unit), rivals=rivals)
    claims = _check_findings(candidate.audit, readings.CANDIDATE_READERS, scope, evidence)
    radii, names = readings.radii_of(claims["stability"]), table.dataset.recipe.names
    overall = {share: None if values is None else values[0] for share, values in radii.items()}
    each = {share: values and dict(zip(names, values[1:], strict=True)) for share, values in radii.items()}
    require(candidate.stability == overall, "Its stability radii are not those that are certified.")
    require(candidate.coefficient_radii == each, "Its coefficients' radii are not those that are certified.")
    return claims


@remembering()
def _check_findings(
    findings: Sequence[StatedFinding], readers: Mapping[str, Reader], scope: Scope, evidence: Evidence
) -> dict[str, list[Any]]:
    """Hold each finding against its certificates, and return their claims. The first reader fixes the coordinates."""
    paths = {finding.name: finding.certificates for finding in findings}
    require(len(paths) == len(findings), "A finding appears twice.")
    require(readers.keys() <= paths.keys(), f"A finding is missing: {', '.join(sorted(readers - paths.keys()))}.")
    # Only known findings are read, so a forger cannot fill the memory with the sums of any number of certificates.
    claims = {name: [evidence.claim(path) for path in paths[name]] for name in readers}
    scope = replace(scope, whitening=readings.whitening_of(claims[next(iter(readers))]))
    for finding in findings:
        with located(finding.name):
            stated = Reading(finding.verdict, finding.figure, finding.lower, finding.upper)
            if finding.name in readers and finding.certificates:
                require(finding.threshold is not None, "It has no threshold.")
                threshold: Fraction = as_written(finding.threshold or 0)
                derived = readers[finding.name](claims[finding.name], threshold, scope)
                require(stated == derived, f"{RESULT_FILE} says {_said(stated)}, but the proof gives {_said(derived)}.")
            elif finding.name in readers:
                require(stated == Reading("undecided", None), "It states a verdict or a figure with no certificate.")
            else:
                plain = finding.verdict not in ("proved", "refuted") and not finding.certificates
                require(plain, "No certificate can prove or refute it.")
    return claims


def _said(reading: Reading) -> str:
    return f"{reading.verdict} with figure {reading.figure} (lower {reading.lower}, upper {reading.upper})"
