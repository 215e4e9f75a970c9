"""Hold the `completeness` of a run's result.json against its certificates."""

from collections.abc import Callable
from fractions import Fraction
from typing import Annotated, Any

import msgspec
from msgspec import Meta, Struct

from certificates.completeness import (
    CentredGroup,
    DistanceClaim,
    HiddenClaim,
    PopulationClaim,
    SharedDistanceClaim,
    completeness_verdict,
    distance_sentence,
    is_telling,
    misfit_count,
    population_size,
)
from certificates.errors import InvalidCertificate, require
from certificates.legacy import version_2
from certificates.rationals import rational
from certificates.runs.result import VERSION, CertificatePath, as_written
from certificates.runs.scope import Entry, Scope


class StatedPopulation(Struct, frozen=True):
    """The regressor and the batches that refute completeness, as the file states them."""

    coefficients: dict[str, float]
    batches: tuple[str, ...]


class StatedDistance(Struct, frozen=True):
    """The distance from the list, as the file states it."""

    distance: float
    noise: float
    fitted: int
    over: str
    statement: str


class StatedCompleteness(Struct, frozen=True):
    """The keys of `completeness` that are proved."""

    verdict: str
    noise: float
    hidden: int
    needed: int
    unexplained: int
    statement: str
    population: StatedPopulation | None
    distance: StatedDistance | None
    certificates: Annotated[tuple[CertificatePath, ...], Meta(min_length=1, max_length=3)]


def check_completeness(stated: Any, scope: Scope, claim: Callable[[str], Any], version: int = VERSION) -> list[Entry]:
    """Require that the stated verdict and figures are those of the certificates, and return what they establish."""
    if stated is None:
        return [Entry("completeness", "undecided", "")]
    try:
        said = msgspec.convert(stated, StatedCompleteness)
    except (msgspec.ValidationError, UnicodeError, OverflowError) as error:
        raise InvalidCertificate(f"It is malformed: {ascii(str(error))[1:-1][:300]}.") from None
    hidden, *others = map(claim, said.certificates)
    other, outside = [*others, None, None][:2]
    require(isinstance(hidden, HiddenClaim), "Its first certificate must bound the hidden batches.")
    explained, listed = set(hidden.explained), {label for group in scope.groups for label in group}
    require(explained <= listed if version > 2 else explained == listed, "It is about another list.")
    misfits = misfit_count(scope.dataset, hidden, list(map(CentredGroup, scope.groups, scope.vectors)))
    require(version < 3 or not misfits, "It counts a batch as explained that its candidate does not fit.")
    population = other if isinstance(other, PopulationClaim) else None
    placed = other if isinstance(other, DistanceClaim | SharedDistanceClaim) else None
    require(other is (population or placed), "Its second certificate is of a kind that says nothing about the list.")

    verdict, sentence = completeness_verdict(hidden, population, scope.alpha)
    needed = population_size(scope.alpha, len(scope.dataset.labels))
    certified = (verdict, rational(hidden.noise), hidden.hidden, hidden.unexplained, needed)
    figures = (said.verdict, as_written(said.noise), said.hidden, said.unexplained, said.needed)
    require(figures == certified, f"Its verdict or figures are not those that are certified, which are: {sentence}")
    require(_is_population(said.population, population, scope), "Its population is not the one that is certified.")
    written = sentence if version > 2 else version_2.completeness_statement(hidden, population, scope.alpha)
    require(said.statement == written, "Its statement is not the one that the kernel writes.")
    verdict, sentence = completeness_verdict(hidden, population, scope.alpha, misfits)
    entries = [Entry("completeness", verdict, sentence, trivial=hidden.hidden == hidden.unexplained)]
    if placed is None or said.distance is None:
        absent = placed is None and said.distance is None and outside is None
        require(absent, "Its distance and the certificates for it go together.")
        return entries
    require(version < 3 or outside is None, "It names a certificate too many.")
    return [*entries, _check_distance(said.distance, placed, outside or hidden, scope)]


def _check_distance(
    said: StatedDistance, placed: DistanceClaim | SharedDistanceClaim, outside: Any, scope: Scope
) -> Entry:
    """Check a distance from some of the candidates. `outside` bounds the batches that are in none of those."""
    require(isinstance(outside, HiddenClaim), "Its third certificate must bound the hidden batches.")
    owners = {label: place for place, batches in enumerate(scope.groups) for label in batches}
    places = [owners.get(group.batches[0], -1) if group.batches else -1 for group in placed.groups]
    for place, group in zip(places, placed.groups, strict=True):
        inside = place >= 0 and set(group.batches) <= set(scope.groups[place])
        same = inside and list(map(rational, group.centre)) == list(map(rational, scope.vectors[place]))
        require(same and places.count(place) == 1, "Its distance is not measured from the candidates.")
    whole = all(len(g.batches) == len(scope.groups[place]) for place, g in zip(places, placed.groups, strict=True))
    over = "candidate" if isinstance(placed, DistanceClaim) else "shared"
    certified = (rational(placed.distance), rational(placed.noise), outside.hidden + placed.fitted, over)
    stated = (as_written(said.distance), as_written(said.noise), said.fitted, said.over)
    require(stated == certified, "Its distance is not certified.")
    numbers = [place + 1 for place in places] if len(places) < len(scope.groups) else []
    sentence = distance_sentence(outside, placed, numbers, whole)
    require(said.statement == sentence, "The statement of its distance is not the one that the kernel writes.")
    return Entry("distance", "proved", sentence, trivial=not is_telling(placed))


def _is_population(said: StatedPopulation | None, claim: PopulationClaim | None, scope: Scope) -> bool:
    if said is None or claim is None:
        return said is None and claim is None
    certified = dict(zip(scope.dataset.recipe.names, map(rational, claim.regressor), strict=True))
    coefficients = {name: Fraction(value) for name, value in said.coefficients.items()}
    return (coefficients, said.batches) == (certified, claim.batches)
