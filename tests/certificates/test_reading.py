"""Certificates from strangers are refused clearly, and files are written whole."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from certificates import InputError, InvalidCertificate, document, dumps, load, loads, save, verify
from certificates.rationals import rational, rational_text
from sosproofs import certify_moments
from tests.editing import edited

POINTS = [[0.0, 1.0], [2.0, 5.0], [1.0, -1.0]]
CERTIFICATE = certify_moments(POINTS).certificate
TEXT = dumps(CERTIFICATE)


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"", "not complete"),
        (TEXT[:-20], "not complete"),
        (b"\xff\xfe" + TEXT, "not complete UTF-8"),
        (b"[" * 200_000, "nested too deeply"),
        (b"[" * 2_000_000, "limit of 1,000,000 arrays"),
        (b"[" + b"9" * 5000 + b"]", "4000 digits"),
        (b"[1e999999999]", "not a finite number"),
        (b"[NaN]", "not a finite number"),
        (b"[-Infinity]", "not a finite number"),
        (TEXT.replace(b'"bound":', b'"bound":"0","bound":'), "'bound' appears twice"),
        (TEXT.replace(b'"version":3', b'"version":4'), "version 4 is unknown"),
        (TEXT.replace(b'"version":3', b'"version":true'), "whole number"),
        (TEXT.replace(b'"version":3', b'"version":1,"proved":true'), "keys must be"),
        (TEXT.replace(b'"bound":', b'"note":"trust me","bound":'), "unknown field `note`"),
        (TEXT.replace(b'"kind":"moment"', b'"kind":"os.system"'), "kind must be one of"),
        (TEXT.replace(b'"kind":"moment"', b'"kind":[]'), "kind must be one of"),
        (TEXT.replace(b"sosproofs-certificate", b"other"), "not a sosproofs certificate"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_malformed_file_is_refused_with_its_cause(content, reason):
    with pytest.raises(InvalidCertificate, match=reason):
        loads(content)


@pytest.mark.parametrize("function", [verify, dumps])
@pytest.mark.parametrize("value", [certify_moments(POINTS), "moment.json", None], ids=["result", "path", "none"])
def test_what_is_not_a_certificate_gets_a_mend_and_no_verdict(function, value):
    with pytest.raises(InputError, match=r"holds one as \.certificate"):
        function(value)


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_VALUES", "MAX_STRINGS"])
def test_each_size_limit_is_enforced(limit, monkeypatch, tmp_path):
    save(CERTIFICATE, tmp_path / "c.json")
    monkeypatch.setattr(document, limit, 5)
    with pytest.raises(InvalidCertificate, match="limit of 5"):
        load(tmp_path / "c.json")


def test_a_file_that_is_too_large_is_refused_before_it_is_read(monkeypatch, tmp_path):
    save(CERTIFICATE, tmp_path / "c.json")
    monkeypatch.setattr(document, "MAX_BYTES", 5)
    with pytest.raises(InvalidCertificate, match="The file is larger"):
        load(tmp_path / "c.json")


@pytest.mark.parametrize("text", ["1e9999999", "1/0", "1/-2", " 1", "1\n", "1_0", "\u0663", "nan", "", "1" * 4001])
def test_only_plain_rationals_are_read(text):
    with pytest.raises(InvalidCertificate, match="not a rational"):
        rational(text)


@pytest.mark.parametrize("value", [float("nan"), 10**4000], ids=["nan", "long"])
def test_a_number_that_could_not_be_read_back_is_not_written(value):
    with pytest.raises(InputError):
        rational_text(value)


def paths(value, prefix):
    yield prefix
    children = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, child in children:
        yield from paths(child, f"{prefix}.{key}")


SCALARS = st.none() | st.booleans() | st.integers() | st.text(max_size=3) | st.fractions().map(str)


@settings(max_examples=300)
@given(
    st.sampled_from([path for key in ("claim", "proof") for path in paths(json.loads(TEXT)[key], key)]),
    st.recursive(SCALARS, lambda inner: st.lists(inner, max_size=3), max_leaves=4),
)
def test_any_one_edit_is_rejected_or_leaves_a_true_bound(path, value):
    changed = edited(CERTIFICATE, path, value)
    outcome = verify(changed, POINTS)
    assert outcome.valid != bool(outcome.reason)
    if outcome.valid and not path.startswith(("claim.points", "claim.degree")):
        assert rational(changed["claim"]["bound"]) >= rational(CERTIFICATE.claim.attained)


def test_a_file_is_replaced_only_when_asked(tmp_path):
    path = tmp_path / "c.json"
    path.write_text("mine")
    with pytest.raises(InputError, match="--force"):
        save(CERTIFICATE, path)
    assert path.read_text() == "mine"
    save(CERTIFICATE, path, overwrite=True)
    assert verify(load(path), POINTS).valid


def test_an_interrupted_write_leaves_the_old_file_and_no_other(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    (tmp_path / "c.json").write_text("mine")
    monkeypatch.setattr(type(tmp_path), "replace", interrupt)
    with pytest.raises(KeyboardInterrupt):
        save(CERTIFICATE, tmp_path / "c.json", overwrite=True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("c.json", "mine")]
