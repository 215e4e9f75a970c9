"""The verdicts on a list, the choice of noise, the rescue of a missed population, and the check of a run's folder."""

import json
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

from algorithm.batches import Batches
from algorithm.completeness import CompletenessOptions, check_completeness
from algorithm.decoding import Decoding, Settings, decode, fit_batches
from certificates import InputError, InvalidCertificate, verify
from certificates.rationals import rational_text
from certificates.runs import Scope
from certificates.runs.completeness import check_completeness as check_stated
from tests.populations import dataset_of, planted

SETTINGS = Settings(alpha=0.2)
FIRST, SECOND, CROWD = range(20), range(20, 40), range(40, 57)


@cache
def two_populations():
    return planted([20, 20], 60, rows=8)


def listing(dataset, *groups):
    batches = Batches.from_dataset(dataset)
    return Decoding(tuple(fit_batches(batches, np.array(group)) for group in groups), (), (), True)


@cache
def outcome(*groups):
    return check_completeness(two_populations(), SETTINGS, listing(two_populations(), *groups))


def test_a_whole_list_is_proved_complete_with_a_distance():
    result = outcome(FIRST, SECOND)
    assert (result.verdict, result.needed, result.unexplained, result.advice) == ("proved", 18, 60, "")
    assert result.found <= result.hidden <= 10
    assert result.noise == 1.5 * max(candidate.sigma for candidate in result.decoding.candidates)
    assert f"more than {result.hidden} of the 60 batches" in result.statement
    assert result.to_json()["distance"]["found"] < result.distance < 10
    assert "at least 18 of all 100 batches" in result.distance_statement


def test_a_list_without_one_population_is_refuted_with_that_population():
    result = outcome(FIRST)
    assert result.verdict == "refuted"
    assert len(set(result.to_json()["population"]["batches"]) & set(map(str, SECOND))) >= 18
    assert result.distance is None


def test_too_little_work_leaves_it_undecided_with_advice():
    dataset, options = two_populations(), CompletenessOptions(effort=1e-4)
    result = check_completeness(dataset, SETTINGS, listing(dataset, FIRST, SECOND), options=options)
    assert (result.verdict, result.hidden) == ("undecided", 60)
    assert "--completeness-effort" in result.advice


def test_a_far_noisier_candidate_does_not_set_the_noise_and_explains_nothing():
    result = outcome(FIRST, CROWD, SECOND)
    assert result.decoding.candidates[1].sigma > 10 * result.noise / 2
    assert (result.verdict, result.noise, result.unexplained) == ("proved", outcome(FIRST, SECOND).noise, 60)


def test_a_count_is_worded_as_a_count():
    dataset = planted([40], 3)
    result = check_completeness(dataset, Settings(alpha=0.8), listing(dataset, range(40)))
    assert (result.verdict, result.trivial) == ("proved", True) and "only a count" in result.statement
    assert "complete" not in result.statement and "any other" not in result.statement


@pytest.mark.parametrize(("sigma", "noise", "expected"), [(0.7, None, 0.7), (0.7, 0.3, 0.3), (None, 0, 0)])
def test_sigma_or_the_option_sets_the_noise(sigma, noise, expected):
    dataset, options = two_populations(), CompletenessOptions(noise)
    result = check_completeness(dataset, replace(SETTINGS, sigma=sigma), listing(dataset, FIRST), options=options)
    assert (result.verdict, result.noise) == ("proved", expected)


def test_a_missed_population_starts_the_decoder_again_and_joins_the_list():
    dataset, starts = two_populations(), []

    def search_again(given):
        starts.append(given)
        return decode(Batches.from_dataset(dataset), SETTINGS, starts=given)

    result = check_completeness(dataset, SETTINGS, listing(dataset, FIRST), search_again=search_again)
    assert (result.verdict, result.rescued, len(starts)) == ("proved", 1, 1)
    assert np.allclose(starts[0][0], listing(dataset, SECOND).candidates[0].coefficients, atol=0.5)
    assert any(np.isin(SECOND, candidate.batches).sum() >= 18 for candidate in result.decoding.candidates)


def test_a_second_search_that_explains_no_more_is_dropped():
    dataset = two_populations()
    decoding = listing(dataset, FIRST)
    result = check_completeness(dataset, SETTINGS, decoding, search_again=lambda starts: listing(dataset, FIRST))
    assert (result.verdict, result.rescued, result.decoding) == ("refuted", 0, decoding)


def test_a_wide_candidate_does_not_spoil_the_distance():
    result = outcome(FIRST, CROWD, SECOND)
    stated, narrow = result.to_json()["distance"], outcome(FIRST, SECOND)
    assert result.verdict == "proved"
    assert stated["noise"] == narrow.noise
    assert stated["distance"] == narrow.distance < result.decoding.candidates[1].sigma
    assert "one of candidates 1, 3" in result.distance_statement


def test_a_population_inside_a_wide_candidate_refutes_the_list_and_is_rescued():
    dataset, options = two_populations(), CompletenessOptions(noise=1.5)
    merged = listing(dataset, FIRST, range(20, 100))
    result = check_completeness(dataset, SETTINGS, merged, options=options)
    assert result.verdict == "refuted" and set(result.population.claim.batches) <= set(map(str, SECOND))

    split = listing(dataset, FIRST, SECOND, range(40, 100))
    result = check_completeness(dataset, SETTINGS, merged, options=options, search_again=lambda starts: split)
    assert (result.decoding, result.rescued, result.advice) == (split, 1, "")
    assert result.distance < 10


def test_a_category_that_few_batches_have_gives_a_distance_on_the_shared_batches():
    plain = planted([40], 0)
    dataset = dataset_of(np.column_stack([plain.x, plain.codes < 3]), plain.y, plain.codes)
    result = check_completeness(dataset, Settings(alpha=0.8), listing(dataset, range(40)))
    assert result.to_json()["distance"]["over"] == "shared"
    assert "fits at least 29 of the batches of the candidate, and on those" in result.distance_statement


@pytest.mark.parametrize("target", [np.zeros_like, lambda x: 2 * x, lambda x: 1e300 * x])
@pytest.mark.parametrize("feature", [np.zeros(24), np.arange(24.0)])
def test_tables_without_noise_get_a_verdict(feature, target):
    dataset = dataset_of(feature[:, None], target(feature), np.arange(24) // 2)
    fitted = replace(listing(dataset, range(6)).candidates[0], sigma=0.0)
    result = check_completeness(dataset, Settings(alpha=1), Decoding((fitted,), (), (), True))
    assert (result.verdict, result.noise) == ("proved", 0)


@pytest.mark.parametrize("options", [{"noise": -1}, {"noise": np.inf}, {"effort": 0}, {"effort": "2"}, {"degree": 6}])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError, match=next(iter(options))):
        CompletenessOptions(**options)


def checked(result, stated, **changes):
    dataset, candidates = two_populations(), result.decoding.candidates
    groups = tuple(tuple(dataset.labels[batch] for batch in candidate.batches) for candidate in candidates)
    vectors = tuple(tuple(map(rational_text, candidate.coefficients.tolist())) for candidate in candidates)
    scope = Scope(dataset, Fraction(1, 5), 2, ("0", "0"), Fraction(1), groups=groups, vectors=vectors)
    return check_stated(
        json.loads(json.dumps(stated)), replace(scope, **changes), lambda path: result.certificates()[path].claim
    )


@pytest.mark.parametrize("groups", [(FIRST,), (FIRST, SECOND), (FIRST, CROWD, SECOND)])
def test_the_checker_of_runs_gives_the_sentences_that_were_shown(groups):
    result = outcome(*groups)
    assert all(verify(certificate, two_populations()) for certificate in result.certificates().values())
    statements = [entry.statement for entry in checked(result, result.to_json())]
    assert statements == list(filter(None, [result.statement, result.distance_statement]))


HIDDEN = "certificates/list-hidden.json"


@pytest.mark.parametrize(
    ("groups", "key", "change"),
    [
        ((FIRST,), "verdict", lambda _: "proved"),
        ((FIRST,), "population", lambda own: own | {"batches": own["batches"][1:]}),
        ((FIRST,), "population", lambda own: own | {"coefficients": {"x0": 0, "x1": 0}}),
        ((FIRST,), "certificates", lambda _: [HIDDEN]),
        ((FIRST,), "certificates", lambda paths: paths[::-1]),
        ((FIRST, SECOND), "certificates", lambda _: [HIDDEN, HIDDEN]),
        ((FIRST, SECOND), "certificates", lambda _: [HIDDEN]),
        ((FIRST, SECOND), "hidden", lambda hidden: hidden - 1),
        ((FIRST, SECOND), "needed", lambda needed: needed + 1),
        ((FIRST, SECOND), "noise", lambda noise: 2 * noise),
        ((FIRST, SECOND), "noise", lambda _: "high"),
        ((FIRST, SECOND), "distance", lambda own: own | {"distance": 0.1}),
        ((FIRST, SECOND), "distance", lambda own: own | {"fitted": 3}),
        ((FIRST, SECOND), "distance", lambda own: own | {"over": "shared"}),
        ((FIRST, SECOND), "distance", lambda own: own | {"noise": 2 * own["noise"]}),
        ((FIRST, SECOND), "statement", lambda _: "The list is complete at any noise."),
        ((FIRST, SECOND), "distance", lambda own: own | {"statement": "All is well."}),
        ((FIRST, CROWD, SECOND), "certificates", lambda paths: [*paths[:2], HIDDEN]),
        ((FIRST, CROWD, SECOND), "certificates", lambda paths: [*paths[:2], paths[1]]),
    ],
)
def test_an_edited_result_is_refused(groups, key, change):
    stated = outcome(*groups).to_json()
    with pytest.raises(InvalidCertificate):
        checked(outcome(*groups), stated | {key: change(stated[key])})


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"groups": (("0",),)}, "another list"),
        ({"vectors": (("0", "0"), ("0", "0"))}, "that its candidate does not fit"),
        ({"alpha": Fraction(1, 100)}, "undecided"),
    ],
)
def test_certificates_about_another_run_are_refused(change, reason):
    with pytest.raises(InvalidCertificate, match=reason):
        checked(outcome(FIRST, SECOND), outcome(FIRST, SECOND).to_json(), **change)
