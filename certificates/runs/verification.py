"""Check a run folder: every certificate, and that result.json and batches.csv say what the certificates say."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import msgspec

from certificates.data import Dataset, claimed_rows
from certificates.document import parse_json
from certificates.errors import InputError, InvalidCertificate, located, require
from certificates.legacy import version_1, version_2
from certificates.moments import Vector, describe_data, remembering, require_batches
from certificates.rationals import rational, rational_text
from certificates.regression import FitClaim, rows_to_solve
from certificates.runs import readings
from certificates.runs.account import RunVerification, Section, account
from certificates.runs.clean_fit import check_clean_fit
from certificates.runs.completeness import check_completeness
from certificates.runs.folder import Evidence, read_file
from certificates.runs.membership import agrees_with, batches_csv, in_batches
from certificates.runs.readings import Reader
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
from certificates.runs.scope import Entry, Judgement, Scope
from certificates.runs.sensitivity import check_sensitivity, read_stability
from certificates.wording import counted
from certificates.work import limited


def verify_run(folder: str | os.PathLike[str], data: Any, *, budget: float = 1) -> RunVerification:
    """Check the folder that ``sosproofs fit --out`` or ``sosproofs audit --out`` wrote, in exact arithmetic.

    Parameters
    ----------
    folder : the run. Nothing in it is trusted, and nothing outside it is read.
    data : the table that the run is about: a frame, a mapping of columns or a `Dataset`.
    budget : how many times the usual amount of work each certificate may take.

    Examples
    --------
    >>> verify_run("no-such-run", {"x": [1.0]}).reason
    'result.json is missing.'
    """
    if not budget > 0:
        raise InputError(f"The budget must be a positive number, not {budget}.")
    try:
        content = read_file(Path(folder), RESULT_FILE)
        with located(RESULT_FILE):
            document = parse_json(content)
            run = stated_run(document)
        require(
            run.data.recipe.is_plain, "A run with absorbed fixed effects is not audited, so it has no certificates."
        )
        require(run.preconditions, "This run holds no certificates to check. Run it again without --no-audit.")
        evidence = Evidence(Path(folder), dataset_of_run(run, data), budget)
        sections = list(_check(run, document, evidence))
        evidence.require_all_used()
        stray = run.cover is None and os.path.lexists(Path(folder, BATCHES_FILE))
        require(not stray, f"A run with no list has no {BATCHES_FILE}.")
        require(run.checksum == checksum(document), f"{RESULT_FILE} was edited after the run: its checksum differs.")
    except InvalidCertificate as error:
        return RunVerification(False, reason=str(error))
    settings = f"alpha = {run.settings.alpha}, k = {run.settings.k}"
    return account(f"The data are the run's: {describe_data(run.data, None)}. {settings}.", sections, len(evidence))


def _check(run: StatedRun, document: dict[str, Any], evidence: Evidence) -> Iterator[Section]:
    dataset, rules = evidence.dataset, version_1 if run.version == 1 else readings
    groups, origin = tuple(candidate.batches for candidate in run.candidates), ("0",) * len(dataset.recipe.names)
    table = Scope(dataset, as_written(run.settings.alpha), run.settings.k, origin, as_written(run.unit), groups=groups)
    with located("Preconditions"), remembering():
        entries = _check_findings(run.preconditions, rules.TABLE_READERS, table, evidence, run.version)
    yield Section("table", "The whole table", tuple(entries))
    if not run.candidates and run.cover is None:
        require(document.get("completeness") is None, "A run with no list says nothing about its completeness.")
        require(not (run.alternatives or run.trusted or run.answer), "A run with no list has no other fits.")
        require(document.get("clean_fit") is None, "A run with no list says nothing about the clean fit.")
        return
    with located("The list"):
        entries = _check_findings([run.cover] if run.cover else [], readings.LIST_READERS, table, evidence, run.version)
        require(run.cover and run.cover.certificates, "The cover has no certificate.")
        vectors = [_coefficients(candidate, dataset) for candidate in run.candidates]
        table = replace(table, vectors=tuple(vectors))
        with limited(None, evidence.budget):
            entries += check_completeness(document.get("completeness"), table, evidence.claim, run.version)
        entries += check_clean_fit(document.get("clean_fit"), table, evidence.claim)
    yield Section("list", f"The list of {len(groups)}", tuple(entries))
    for number, candidate in enumerate(run.candidates, start=1):
        with located(f"Candidate {number}"), remembering():
            scope = _scope_of(candidate, vectors[number - 1], vectors, table)
            names = [finding.name for finding in candidate.audit]
            readers = {"stability": read_stability} if run.version > 1 and "stability" in names else {}
            entries = _check_findings(candidate.audit, rules.CANDIDATE_READERS | readers, scope, evidence, run.version)
            if run.version > 1:
                entries += check_sensitivity(document["candidates"][number - 1], scope, evidence.claim)
            else:
                radii = next(finding.certificates for finding in candidate.audit if finding.name == "stability")
                version_1.check_radii(candidate, list(map(evidence.claim, radii)), dataset.recipe.names)
            checked = _with_fit(entries, scope, evidence.budget)
        heading = f"Candidate {number}, with {counted(len(candidate.batches), 'batch')}"
        yield Section(f"candidate {number}", heading, *checked)
    yield from _check_other_fits(run, table, evidence)
    _check_answer(run)
    others = [fit.batches for fit in run.alternatives]
    expected = batches_csv(dataset, groups, list_rows=run.random_batches is not None, alternatives=others)
    same = agrees_with(read_file(evidence.folder, BATCHES_FILE), expected, remarks=run.version > 2)
    require(same, f"{BATCHES_FILE} does not give each batch the candidate and size that are certified.")


def _check_other_fits(run: StatedRun, table: Scope, evidence: Evidence) -> Iterator[Section]:
    """Check that each alternative, and the trusted batches' own fit, is least squares on the batches that it names."""
    others = {f"alternative {n}": fit for n, fit in enumerate(run.alternatives, start=len(run.candidates) + 1)}
    if isinstance(run.trusted, StatedCandidate):
        others["trusted"] = run.trusted
    require(run.version > 2 or not others, "Only a run of version 3 or later has fits other than its candidates.")
    for subject, fit in others.items():
        title = "The trusted rows" if subject == "trusted" else subject.capitalize()
        with located(title), remembering():
            require_batches(table.dataset, fit.batches)
            scope = _scope_of(fit, _coefficients(fit, table.dataset), (), table)
            entries = _check_findings(fit.audit, {"least_squares": readings.read_fit}, scope, evidence, run.version)
            checked = _with_fit(entries, scope, evidence.budget)
        yield Section(subject, f"{title}, with {counted(len(fit.batches), 'batch')}", *checked)


def _check_answer(run: StatedRun) -> None:
    """Require that the answer repeats the coefficients of the fit that it names."""
    if (answer := run.answer) is None:
        return
    fits: dict[tuple[str, int | None], Any] = {("trusted", None): run.trusted}
    for number, fit in enumerate(run.fits, start=1):
        fits["candidate" if number <= len(run.candidates) else "alternative", number] = fit
    named = fits.get((answer.source, answer.number))
    same = isinstance(named, StatedCandidate) and named.coefficients == answer.coefficients
    require(same and named and named.intercept == answer.intercept, "The answer is not the fit that it names.")


def dataset_of_run(run: StatedRun, data: Any) -> Dataset:
    """Return the table that a run is about, in the batches that the run gave it."""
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


def _printed(candidate: StatedCandidate, dataset: Dataset) -> list[float | None]:
    """Return the candidate's coefficients in the order of the design, with None for one that is not estimable."""
    features, has_intercept = [term.name for term in dataset.recipe.features], dataset.recipe.intercept
    require(sorted(candidate.coefficients) == sorted(features), "A candidate's coefficients name other features.")
    require(has_intercept or candidate.intercept == 0, "A candidate has an intercept, but the recipe has none.")
    return [candidate.coefficients[name] for name in features] + [candidate.intercept] * has_intercept


def _coefficients(candidate: StatedCandidate, dataset: Dataset) -> Vector:
    return tuple(rational_text(value or 0) for value in _printed(candidate, dataset))


def _scope_of(candidate: StatedCandidate, own: Vector, vectors: Sequence[Vector], table: Scope) -> Scope:
    require(all(1 <= number <= len(vectors) for number in candidate.rivals), "A rival is not on the list.")
    require(len(set(candidate.rivals)) == len(candidate.rivals), "A rival is listed twice.")
    return replace(
        table,
        coefficients=own,
        batches=candidate.batches,
        unit=as_written(candidate.unit),
        rivals=tuple(vectors[number - 1] for number in candidate.rivals),
        weights=tuple((label, rational_text(weight)) for label, weight in candidate.weights.items()),
        aliased=tuple(j for j, value in enumerate(_printed(candidate, table.dataset)) if value is None),
    )


def _check_findings(
    findings: Sequence[StatedFinding], readers: dict[str, Reader], scope: Scope, evidence: Evidence, version: int
) -> list[Entry]:
    """Hold each finding against its certificates. The finding on the rank fixes the coordinates for the others."""
    paths = {finding.name: finding.certificates for finding in findings}
    require(len(paths) == len(findings), "A finding appears twice.")
    require(readers.keys() <= paths.keys(), f"A finding is missing: {', '.join(sorted(readers - paths.keys()))}.")
    # Only known findings are read, so a forger cannot fill the memory with the sums of any number of certificates.
    claims = {name: [evidence.claim(path) for path in paths[name]] for name in readers}
    frame = claims.get("full_rank") or claims.get("second_moment") or []
    scope = replace(scope, whitening=(version_1 if version == 1 else readings).whitening_of(frame))
    entries = []
    for finding in findings:
        with located(finding.name), limited(None, evidence.budget):
            derived = _check_finding(finding, readers.get(finding.name), claims.get(finding.name, []), scope)
            if version > 1:
                written = derived.statement
                if version == 2:
                    written = version_2.finding_statement(finding.name, claims.get(finding.name, []), written)
                require(finding.statement == written, "Its statement is not the one that the kernel writes.")
            elif finding.certificates:
                terms = claims[finding.name], as_written(finding.threshold or 0), scope, frame[0] if frame else None
                derived = version_1.restated(readers[finding.name], *terms)
        entries.append(Entry(finding.name, derived.verdict, derived.statement, derived.trivial))
    return entries


def _check_finding(finding: StatedFinding, reader: Reader | None, claims: Sequence[Any], scope: Scope) -> Judgement:
    stated = Judgement(finding.verdict, finding.figure, finding.lower, finding.upper)
    if reader is None:
        plain = finding.verdict not in ("proved", "refuted") and not finding.certificates
        require(plain, "No certificate can prove or refute it.")
        return stated
    if not claims:
        require(stated == Judgement("undecided", None), "It states a verdict or a figure with no certificate.")
        return stated
    require(finding.threshold is not None, "It has no threshold.")
    derived = reader(claims, as_written(finding.threshold or 0), scope)
    require(stated == derived, f"{RESULT_FILE} says {_said(stated)}, but the proof gives {_said(derived)}.")
    return derived


def _said(reading: Judgement) -> str:
    return f"{reading.verdict} with figure {reading.figure} (lower {reading.lower}, upper {reading.upper})"


def _with_fit(entries: Sequence[Entry], scope: Scope, budget: float) -> tuple[tuple[Entry, ...], str]:
    """Return the entries, and a sentence that names the coefficients unless they are the fit on their batches.

    Where the run has no certificate about that, the checker compares them with the exact fit itself.
    """
    found, obstacle = {entry.name: entry for entry in entries}, ""
    if not found.get("least_squares", Entry("", "")).statement:
        try:
            with limited(None, budget):
                rows = rows_to_solve(scope.dataset, scope.dataset.reference)
                claim = FitClaim.of(rows, scope.batches or (), scope.coefficients, scope.weights, scope.aliased)
            reading = readings.read_fit([claim], Fraction(0), scope)
            found["least_squares"] = Entry("least_squares", reading.verdict, reading.statement)
        except InputError as error:
            obstacle = f" {error}"
    if not obstacle and found["least_squares"].verdict == "proved":
        return tuple(found.values()), ""
    pairs = zip(scope.dataset.recipe.names, scope.coefficients, strict=True)
    printed = ", ".join(f"{name!r} = {float(rational(value)):.6g}" for name, value in pairs)
    return tuple(found.values()), f"Nothing backs these coefficients as the fit on these batches: {printed}.{obstacle}"
