"""Show where the clean fit lies: as lines for a terminal, and as a section of the report with a chart against sigma."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from markupsafe import Markup
from rich.console import Console

from algorithm.clean_fit import CleanFit, Range, Region
from certificates.clean_fit import premise
from sosproofs_cli.output import printable
from sosproofs_cli.report.columns import plain_table
from sosproofs_cli.report.prose import print_prose, safe_text

# A chart's size, and the margins around its plot, in pixels.
WIDTH, HEIGHT = 320, 190
LEFT, RIGHT, TOP, BOTTOM = 62, 306, 8, 154
# The axis reaches at most this many times the width of the ranges at sigma beyond them.
FARTHEST = 0.8
# The report draws so many coefficients, and names so many batches of a found set. result.json holds them all.
MOST_CHARTS, MOST_LABELS = 12, 40
# The section stands between these marks, so that it can be replaced when a saved run is tightened.
START, END = "<!-- clean fit -->", "<!-- end of clean fit -->"


@dataclass(frozen=True)
class Band:
    """A rectangle of a chart: the range of one region, which holds for every sigma up to its right edge."""

    left: float
    right: float
    top: float
    bottom: float
    title: str


@dataclass(frozen=True)
class Chart:
    """One coefficient against sigma, in pixels. Up to `impossible`, no batches fit that well."""

    name: str
    bands: list[Band]
    found: list[float]
    across: list[tuple[float, str]]
    up: list[tuple[float, str]]
    here: float
    zero: float | None
    impossible: float | None


def terminal_lines(result: CleanFit) -> list[tuple[str, str]]:
    """Return what a terminal says beside the ranges: pairs of a label, such as ``proved``, and a sentence."""
    lines = []
    if result.certificate is not None and result.verdict != "undecided":
        lines.append((str(result.verdict), premise(result.certificate.claim)))
    advice = " ".join(filter(None, [result.note, sigma_origin(result) if result.regions else ""]))
    return lines + ([("undecided" if result.verdict == "undecided" else "advice", advice)] if advice else [])


def print_ranges(result: CleanFit, console: Console, truth: Mapping[str, float] | None = None) -> None:
    """Print the verdict, and a table for each region: the proved ends, the values found, and the truth if known."""
    lines = [safe_text(f"{label.capitalize()}: {text}") for label, text in terminal_lines(result)]
    print_prose(console, *lines[:1])
    for place, region in enumerate(result.regions, start=1):
        title, ranges = region_title(region, place) if len(result.regions) > 1 else "", region.coefficients
        proved, found = (map(text, ranges.values()) for text in (range_text, found_text))
        columns = [[title, *map(printable, ranges)], ["proved range", *proved], ["most extreme found", *found]]
        columns += [["truth", *(f"{truth[name]:.4g}" for name in ranges)]] if truth else []
        console.print(plain_table(columns, console.width))
    if truth is None:
        print_prose(console, *lines[1:])


def sigma_origin(result: CleanFit) -> str:
    """Say where sigma came from, unless the user gave it."""
    if result.sigma_given:
        return ""
    return f"The noise of {number(result.sigma)} is a default, 10% above the candidates' own. Give yours with --sigma."


def range_text(own: Range) -> str:
    """Write the proved ends. They are short decimals, so nothing is rounded.

    >>> range_text(Range(1.6, 1.95)), range_text(Range(None, 2.0)), range_text(Range(None, None))
    ('1.6 to 1.95', 'at most 2', 'no bound')
    """
    if own.lower is None:
        return "no bound" if own.upper is None else f"at most {number(own.upper)}"
    return f"at least {number(own.lower)}" if own.upper is None else f"{number(own.lower)} to {number(own.upper)}"


def found_text(own: Range) -> str:
    """Write the most extreme values found, with enough digits to tell them apart."""
    if own.found_lower is None or own.found_upper is None:
        return ""
    size, width = max(abs(own.found_lower), abs(own.found_upper)), own.found_upper - own.found_lower
    digits = next((digits for digits in range(3, 15) if size < width * 10 ** (digits - 2)), 4)
    return " to ".join(number(float(f"{end:.{digits}g}")) for end in (own.found_lower, own.found_upper))


def number(value: float) -> str:
    """Write the shortest decimal that stands for a double."""
    return repr(value).removesuffix(".0")


def region_title(region: Region, place: int) -> str:
    """Name a region of a union, whose places count from 1."""
    return f"Region {place}" if region.candidate is None else f"Region {place}, around candidate {region.candidate}"


def section(result: CleanFit | None, labels: tuple[str, ...], is_tightened: bool = False) -> Markup:
    """Return the report's section for a table whose batches have these labels. With no result, only its marks."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    if result is None:
        return Markup(START + END)
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=lambda value: printable(value) if type(value) is str else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    names = dict.fromkeys(name for region in result.regions for name in region.coefficients)
    charts = [chart for name in names if (chart := _chart(result, name)) is not None]
    body = environment.get_template("clean_fit.html").render(
        result=result,
        is_tightened=is_tightened,
        premise="" if result.certificate is None else premise(result.certificate.claim),
        origin=sigma_origin(result),
        charts=charts[:MOST_CHARTS],
        undrawn=len(charts) - MOST_CHARTS,
        frame={"width": WIDTH, "height": HEIGHT, "left": LEFT, "right": RIGHT, "top": TOP, "bottom": BOTTOM},
        range_text=range_text,
        found_text=found_text,
        region_title=region_title,
        name_batches=lambda own: _name_batches(own, labels),
    )
    return Markup(START + body + END)


def with_section(page: str, new: Markup) -> str:
    """Return a report in which the section is replaced. A page without the marks is returned as it is."""
    return re.sub(f"{START}.*?{END}", lambda _: str(new), page, count=1, flags=re.DOTALL)


def _name_batches(own: tuple[str, ...], labels: tuple[str, ...]) -> str:
    """Name a set of batches by its members, or by the others if they are fewer."""
    members = frozenset(own)
    others = [label for label in labels if label not in members]
    if not others:
        return f"all {len(own):,} batches"
    lead, named = ("all but", others) if len(others) < len(own) else ("namely", list(own))
    more = f" and {len(named) - MOST_LABELS:,} more" if len(named) > MOST_LABELS else ""
    return f"{len(own):,} batches, {lead} {', '.join(named[:MOST_LABELS])}{more}"


def _chart(result: CleanFit, name: str) -> Chart | None:
    """Lay out one coefficient, or return None if it has no end at sigma."""
    levels = sorted([result, *result.other_sigmas], key=lambda level: level.sigma)
    ends, everywhere = list(_ends(result, name)), [end for level in levels for end in _ends(level, name)]
    if len(ends) < 2 or not result.sigma:
        return None
    width = max(ends) - min(ends) or abs(ends[0]) * 1e-9 or 1.0
    low, high = min(ends) - FARTHEST * width, max(ends) + FARTHEST * width
    shown = everywhere + ([0.0] if low < 0 < high else [])
    low, high = max(min(shown), low) - width / 12, min(max(shown), high) + width / 12
    first = levels[0].sigma - result.sigma / 10

    def x(sigma: float) -> float:
        return round(LEFT + (RIGHT - LEFT) * (sigma - first) / (levels[-1].sigma - first), 1)

    def y(value: float) -> float:
        return round(BOTTOM - (BOTTOM - TOP) * min(max((value - low) / (high - low), 0), 1), 1)

    bands = []
    for start, level in zip([first, *(own.sigma for own in levels)], levels, strict=False):
        for own in (_narrowed(region.coefficients[name], name, level.sigma, levels) for region in level.regions):
            top, bottom = y(high if own.upper is None else own.upper), y(low if own.lower is None else own.lower)
            title = f"With a noise of at most {number(level.sigma)}: {range_text(own)}"
            bands.append(Band(x(start), x(level.sigma), top, max(bottom, top + 1.5), title))
    ranges = [region.coefficients[name] for region in result.regions]
    refuted = [level.sigma for level in levels if level.verdict == "refuted"]
    return Chart(
        name,
        bands,
        [y(end) for own in ranges for end in (own.found_lower, own.found_upper) if end is not None],
        _spaced([(x(level.sigma), number(level.sigma)) for level in (result, *levels)], 34),
        _spaced([(y(end), number(end)) for end in ([0.0] if low < 0 < high else []) + ends], 12),
        x(result.sigma),
        y(0) if low < 0 < high else None,
        x(max(refuted)) if refuted else None,
    )


def _narrowed(own: Range, name: str, sigma: float, levels: list[CleanFit]) -> Range:
    """Cut a range down to those of the single regions at larger sigmas, which hold at this one too."""
    larger = [
        level.regions[0].coefficients[name] for level in levels if level.sigma > sigma and len(level.regions) == 1
    ]
    lowers, uppers = ([getattr(each, end) for each in (own, *larger)] for end in ("lower", "upper"))
    lower = max((end for end in lowers if end is not None), default=None)
    upper = min((end for end in uppers if end is not None), default=None)
    return own if lower is not None and upper is not None and lower > upper else Range(lower, upper)


def _ends(level: CleanFit, name: str) -> Iterator[float]:
    ranges = [region.coefficients[name] for region in level.regions]
    return (end for own in ranges for end in (own.lower, own.upper) if end is not None)


def _spaced(ticks: list[tuple[float, str]], room: float) -> list[tuple[float, str]]:
    """Keep each tick that has room beside those before it."""
    kept: list[tuple[float, str]] = []
    for tick in ticks:
        if all(abs(tick[0] - other) > room for other, _ in kept):
            kept.append(tick)
    return kept
