"""What `certify` prints, as JSON and as text."""

from dataclasses import asdict
from fractions import Fraction
from pathlib import Path
from typing import Any

from certificates.rationals import rounded
from certificates.wording import counted
from sosproofs.moments import Delivery, MomentBound, Reference

# A direction is told by its largest entries, and a quarantine by its first. The rest are in the JSON.
SHOWN_ENTRIES = 6

_FIGURES = {
    "shift": "mean, in standard deviations off",
    "least": "least variance, times the reference's",
    "most": "largest variance, times the reference's",
    "moment": "largest moment of degree {degree}",
}


def moment_document(found: MomentBound, bound: str | None, dropped: int, out: Path | None) -> dict[str, Any]:
    claim = found.certificate.claim
    return {
        "verdict": found.verdict,
        "upper": found.upper,
        "lower": found.lower,
        "witness": found.witness,
        "columns": claim.data.recipe.names,
        "gap": found.gap,
        "degree": found.degree,
        "whiten": claim.whiten,
        "batch": claim.data.recipe.batch,
        "bound": bound,
        "rung": found.rung,
        "note": found.note,
        "rows": claim.data.rows,
        "dropped_rows": dropped,
        "sha256": claim.data.sha256,
        "certificate": None if out is None else str(out),
        "causes": [] if found.cause is None else [asdict(found.cause)],
        "quarantine": [] if found else found.quarantine,
        "reasons": found.reasons,
    }


def moment_report(found: MomentBound, facts: dict[str, Any], sought: bool) -> list[str]:
    upper, lower = rounded(Fraction(found.upper), up=True), rounded(Fraction(found.lower), up=False)
    moment = f"the {'whitened ' * facts['whiten']}central moment of degree {found.degree}"
    asked = facts["bound"] or f"{upper:g}"
    headline = {
        "proved": f"proved: {moment} is at most {asked} in every direction.",
        "refuted": f"refuted: {moment} is above {asked} in the witness's direction.",
        "undecided": f"undecided: whether {moment} is at most {asked} in every direction.",
    }[found.verdict]
    points = f"{facts['rows']:,} rows" + (f", averaged by {facts['batch']}" if facts["batch"] else "")
    entries = sorted(zip(facts["columns"], found.witness.tolist(), strict=True), key=lambda entry: -abs(entry[1]))
    shown = [f"{name} {value:+.3g}" for name, value in entries[:SHOWN_ENTRIES]]
    lines = {
        "upper": f"{upper:g}",
        "lower": f"{lower:g}" + (f"  (a gap of {found.gap:.2%})" if found.lower > 0 else ""),
        "witness": ", ".join(shown + ["..."] * (len(entries) > SHOWN_ENTRIES)),
        "cause": "" if found.cause is None else found.cause.message,
        "columns": ", ".join(facts["columns"]),
        "data": points + (f"; {facts['dropped_rows']:,} left out for missing values" if facts["dropped_rows"] else ""),
        "note": found.note,
        "written": facts["certificate"],
    }
    report = [headline, *_labelled(lines)]
    if found.rest is not None:
        report += _quarantine_lines(facts, f"the moment is proved to be at most {asked}")
    elif found.verdict == "refuted" and sought:
        report.append("No small quarantine was found: the table as a whole breaks the bound.")
    return report


def delivery_document(found: Delivery, out: Path | None) -> dict[str, Any]:
    return {
        "verdict": found.verdict,
        "statement": found.statement,
        "causes": [asdict(cause) for cause in found.causes],
        "quarantine": found.quarantine,
        "reasons": found.reasons,
        "shifted": found.shifted,
        "figures": [figure._asdict() for figure in found.figures],
        "false_alarms": found.false_alarms,
        "columns": found.columns,
        "degree": found.degree,
        "batch": found.batch,
        "note": found.note,
        "rows": found.rows,
        "dropped_rows": found.dropped_rows,
        "sha256": found.sha256,
        "reference_sha256": found.reference_sha256,
        "certificate": None if out is None or found.certificate is None else str(out),
    }


def delivery_report(found: Delivery, facts: dict[str, Any]) -> list[str]:
    report = [
        {
            "proved": "proved: in every direction, the delivery keeps the bounds that were drawn from the reference.",
            "refuted": "refuted: the delivery breaks the bounds or the rules that were drawn from the reference.",
            "undecided": "undecided: whether the delivery keeps the bounds that were drawn from the reference.",
        }[found.verdict]
    ]
    report += [f"- {cause.message}" for cause in found.causes]
    if found.quarantine:
        report += _quarantine_lines(facts, "every bound is proved")
    elif found.shifted:
        report.append("No small quarantine was found: the whole delivery has shifted.")
    elif found.verdict == "refuted" and found.figures:
        report.append("To find what to set aside, add --quarantine FILE.")
    if found.figures:
        report += ["", f"  {'The whole delivery, in its worst direction':<58} {'found':>10} {'bound':>10}"]
    headed = {(figure.points, figure.check) for figure in found.figures if figure.column is None}
    for points, check, column, value, bound, verdict in found.figures:
        name = f"{points}: {_FIGURES[check].format(degree=found.degree)}"
        if (points, check) not in headed:
            report.append(f"  {name:<58} {'':>10} {'none':>10}")
        if column is not None:
            name = f"    of {column!r}, given the other columns"
        report.append(f"  {name:<58} {value:>10.4g} {bound:>10.4g}  {verdict}")
    rate = found.false_alarms
    lines = {
        "bounds": "" if rate is None else f"from resampling the reference, for {100 * rate:g}% false alarms",
        "columns": ", ".join(found.columns),
        "data": counted(found.rows, "row") + (f", in batches by {found.batch}" if found.batch else ""),
        "dropped": f"{counted(found.dropped_rows, 'row')} with missing values" if found.dropped_rows else "",
        "note": found.note,
        "written": ", ".join(filter(None, [facts["certificate"], facts["saved_reference"]])),
    }
    return [*report, "", *_labelled(lines)]


def reference_document(reference: Reference, path: Path) -> dict[str, Any]:
    data = reference.baseline.data
    return {
        "saved_reference": str(path),
        "columns": data.recipe.names,
        "degree": reference.degree,
        "batch": data.recipe.batch,
        "false_alarms": reference.false_alarms,
        "rows": data.rows,
        "sha256": data.sha256,
    }


def reference_report(facts: dict[str, Any]) -> list[str]:
    lines = {
        "bounds": f"for deliveries of any size, with {100 * facts['false_alarms']:g}% false alarms",
        "columns": ", ".join(facts["columns"]),
        "data": counted(facts["rows"], "row") + (f", in batches by {facts['batch']}" if facts["batch"] else ""),
    }
    return [f"Saved the reference as {facts['saved_reference']}. Give it to --reference.", *_labelled(lines)]


def _labelled(lines: dict[str, Any]) -> list[str]:
    return [f"  {label:<8} {text}" for label, text in lines.items() if text]


def _quarantine_lines(facts: dict[str, Any], outcome: str) -> list[str]:
    noun, units = "row" if facts["batch"] is None else "batch", facts["quarantine"]
    lines = [f"Quarantine: without {counted(len(units), noun)}, {outcome}."]
    lines += [f"  {noun} {unit}: {why}" for unit, why in zip(units[:SHOWN_ENTRIES], facts["reasons"], strict=False)]
    if facts["quarantine_file"] is not None:
        lines.append(f"  The whole list is in {facts['quarantine_file']}.")
    elif len(units) > SHOWN_ENTRIES:
        lines.append("  --quarantine FILE writes the whole list.")
    return lines
