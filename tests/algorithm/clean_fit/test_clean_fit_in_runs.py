"""The ranges of the clean fit do not trust the list, are bound to a run's files, and can be tightened there."""

import json
import shutil

import numpy as np
import pytest

from algorithm.batches import Batches
from algorithm.clean_fit import check_clean_fit
from algorithm.decoding import Decoding, Settings, decode, fit_batches
from algorithm.runs import analysis
from certificates import Dataset, InputError, Recipe, Term
from certificates.runs import checksum, verify_run
from tests.sosproofs_cli.running import sosproofs, write_csv

RECIPE = Recipe((Term("x"),), target="y", batch="site")


def table_of(*groups):
    """Each group is a number of batches of 8 rows, and their slope. The noise is 1."""
    slopes = np.repeat([slope for _, slope in groups], [8 * count for count, _ in groups])
    x, noise = np.random.default_rng(0).standard_normal((2, len(slopes)))
    return {"x": x, "y": slopes * x + noise, "site": np.arange(len(x)) // 8}


def ranges(table, settings, *candidates, **options):
    dataset = Dataset.from_table(table, RECIPE)
    fits = tuple(fit_batches(Batches.from_dataset(dataset), np.array(own)) for own in candidates)
    return check_clean_fit(dataset, settings, Decoding(fits, (), (), True), **options)


def slope_of(table, count):
    x, y = table["x"][: 8 * count], table["y"][: 8 * count]
    return x @ y / (x @ x)


def test_a_list_of_one_lump_leaves_the_ranges_true_and_yields_a_stray():
    table = table_of((32, 2), (8, -9))
    result = ranges(table, Settings(0.7, sigma=1.1), range(40))
    (region,) = result.regions
    slope = region.coefficients["x"]
    assert 1.6 < slope.lower < slope_of(table, 32) < slope.upper < 2.4 and region.candidate is None
    assert len(slope.lower_batches) >= 28 and result.strays and max(map(max, result.strays)) < 32
    wider = [own.regions[0].coefficients["x"] for own in result.other_sigmas if own.sigma > 1.1]
    assert wider and all(own.lower < slope.found_lower and slope.found_upper < own.upper for own in wider)


@pytest.mark.parametrize("is_stubborn", [True, False])
def test_a_run_whose_decoder_lumps_still_holds_the_truth_and_hands_it_the_stray(is_stubborn, monkeypatch):
    table, given = table_of((16, 2), (4, -9)), []

    def lumping(batches, settings, proposals=(), **options):
        given.extend(proposals)
        if len(proposals) and not is_stubborn:
            return decode(batches, settings, proposals=proposals)
        return Decoding((fit_batches(batches, np.arange(20)),), (), (), True)

    monkeypatch.setattr(analysis, "decode", lumping)
    run = analysis.analyse(
        Dataset.from_table(table, RECIPE), Settings(0.7, sigma=1.1), completeness=False, sensitivity=False
    )
    (region,) = run.clean_fit.regions
    assert 1.5 < region.coefficients["x"].lower < slope_of(table, 16) < region.coefficients["x"].upper < 2.5
    assert given and region.candidate == (None if is_stubborn else 1)


def test_a_lump_of_two_populations_cannot_hide_either():
    table = table_of((20, 2), (20, -4))
    (region,) = ranges(table, Settings(0.4, sigma=1.1), range(40)).regions
    assert region.coefficients["x"].lower < -4 and slope_of(table, 20) < region.coefficients["x"].upper


def test_a_minority_gets_a_region_for_each_candidate_and_a_stated_default():
    result = ranges(table_of((20, 2), (20, -4)), Settings(0.4), range(20), range(20, 40))
    assert [region.candidate for region in result.regions] == [1, 2] and not result.sigma_given
    assert 1 < result.sigma < 1.2 and f"at most {result.sigma} over their rows" in result.statement
    for region, truth in zip(result.regions, (2, -4), strict=True):
        assert truth - 0.4 < region.coefficients["x"].lower < truth < region.coefficients["x"].upper < truth + 0.4


def test_regions_that_are_only_local_are_not_the_answer():
    # Any slope at all fits the batches whose rows are zeros.
    table = table_of((20, 2), (20, 0))
    table["x"][160:] = table["y"][160:] = 0
    result = ranges(table, Settings(0.4, sigma=1.1), range(20), effort=0.2)
    assert result.verdict == "undecided" and not result.regions and result.local_regions
    assert "only local" in result.note and result.to_json()["regions"] == []


@pytest.mark.parametrize(("options", "cause"), [({"effort": 0}, "positive"), ({"coefficients": ["z"]}, "no coeff")])
def test_bad_options_are_named(options, cause):
    with pytest.raises(InputError, match=cause):
        ranges(table_of((4, 2)), Settings(0.7), range(4), **options)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """A table, and a run of it that was made without the ranges."""
    folder = tmp_path_factory.mktemp("saved")
    data = write_csv(folder / "table.csv", table_of((16, 2), (4, -9)))
    flags = "--target y --batch site --alpha 0.7 --no-intercept --no-clean-fit --no-completeness --no-sensitivity"
    assert sosproofs("fit", data, *flags.split(), "--out", folder / "run").status == 0
    return data, folder / "run"


def resealed(run, change):
    document = json.loads((run / "result.json").read_text())
    change(document)
    (run / "result.json").write_text(json.dumps(document | {"checksum": checksum(document)}))


def test_a_saved_run_is_tightened_only_if_more_is_proved(saved, tmp_path):
    data, run = saved[0], shutil.copytree(saved[1], tmp_path / "run")
    rough = sosproofs("tighten", run, "--data", data, "--effort", 0.001, "--json")
    assert (rough.status, rough.json["clean_fit"]["verdict"]) == (3, "undecided")
    assert "proved range" in sosproofs("tighten", run, "--data", data, "--effort", 1).out
    before = (run / "result.json").read_bytes()
    slope = json.loads(before)["clean_fit"]["regions"][0]["coefficients"]["x"]
    assert f"{slope['lower']} to {slope['upper']}" in (run / "report.html").read_text(encoding="utf-8")
    assert "unchanged" in sosproofs("tighten", run, "--data", data, "--effort", 0.001).out
    assert (run / "result.json").read_bytes() == before

    table = table_of((16, 2), (4, -9))
    assert verify_run(run, table).valid
    for key, value, reason in [("upper", 2.0, "not those that are certified"), ("found_upper", 2.0, "found end")]:
        resealed(run, lambda own: own["clean_fit"]["regions"][0]["coefficients"]["x"].update({key: value}))  # noqa: B023
        assert reason in verify_run(run, table).reason
        (run / "result.json").write_bytes(before)
    edits = [("sigma", 9.0, "another alpha or sigma"), ("least", 2, "another alpha"), ("verdict", "refuted", "verdict")]
    for key, value, reason in [*edits, ("statement", "All is well.", "kernel writes")]:
        (run / "result.json").write_bytes(before)
        resealed(run, lambda own: own["clean_fit"].update({key: value}))  # noqa: B023
        assert reason in verify_run(run, table).reason
    refused = sosproofs("tighten", run, "--data", data)
    assert refused.status == 2 and "Only a run that verifies" in refused.err


def test_tightening_that_refutes_the_assumptions_makes_that_the_first_doubt(saved, tmp_path):
    data, run = saved[0], shutil.copytree(saved[1], tmp_path / "run")
    resealed(run, lambda own: own["settings"].update(sigma=0.4))
    assert sosproofs("tighten", run, "--data", data).status == 1
    assert json.loads((run / "result.json").read_text())["doubts"][0]["name"] == "assumptions_refuted"
