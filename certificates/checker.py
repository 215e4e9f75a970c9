"""The certificate, and the one door through which every claim must pass."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from certificates import derivations, moments, polynomials, regression
from certificates.document import parse_json, read_limited, write_atomically
from certificates.errors import InputError, InvalidCertificate, require
from certificates.schema import Record

FORMAT = "sosproofs-certificate"
VERSION = 1

_KEYS = ("format", "version", "claim", "proof")
_RULES = {
    rule.claim.__struct_config__.tag: rule
    for rule in (*moments.RULES, *regression.RULES, *polynomials.RULES, *derivations.RULES)
}


class Certificate(Record, frozen=True):
    """A claim and its proof. Holding one proves nothing until `verify` accepts it.

    Examples
    --------
    >>> from sosproofs import certify_moments
    >>> certificate = certify_moments([[0.0], [2.0]], degree=2).certificate
    >>> certificate.kind, certificate.version, certificate.claim.degree
    ('moment', 1, 2)
    """

    claim: Any
    proof: Any
    format: str = FORMAT
    version: int = VERSION

    @property
    def kind(self) -> str:
        """Which rule checks this certificate."""
        return str(self.claim.__struct_config__.tag)

    def __repr__(self) -> str:
        return f"<{self.kind} certificate>"


@dataclass(frozen=True)
class Verification:
    """The kernel's answer, which is true if the certificate is valid.

    Attributes
    ----------
    valid : whether the proof establishes the claim.
    statement : the claim in words. Read it: a valid certificate may be about something else than you were told.
    reason : why the certificate is invalid; empty if it is valid.

    Examples
    --------
    >>> outcome = verify({"format": "sosproofs-certificate", "version": 99})
    >>> bool(outcome), outcome.reason
    (False, 'Format version 99 is unknown: this release reads version 1. A newer sosproofs may read it.')
    """

    valid: bool
    statement: str
    reason: str = ""

    def __bool__(self) -> bool:
        return self.valid


def verify(certificate: Certificate | dict[str, Any], data: Any = None) -> Verification:
    """Check a certificate in exact arithmetic.

    Parameters
    ----------
    certificate : a `Certificate`, or its parsed JSON.
    data : for a claim about a table, that table: a frame, a mapping of columns, an array or a `Dataset`.

    Examples
    --------
    >>> from sosproofs import certify_moments
    >>> points = [[0.0], [2.0]]
    >>> certificate = certify_moments(points, degree=4).certificate
    >>> verify(certificate, points).valid, verify(certificate, [[0.0], [2.5]]).valid
    (True, False)
    """
    statement = ""
    try:
        # An object built in Python meets the same schema as a file does.
        document = certificate if isinstance(certificate, dict) else msgspec.to_builtins(_document_of(certificate))
        checked = from_document(document)
        rule = _RULES[checked.kind]
        statement = rule.describe(checked.claim)
        rule.check(checked.claim, checked.proof, data)
    except InvalidCertificate as error:
        return Verification(False, statement, str(error))
    return Verification(True, statement)


def from_document(document: Any) -> Certificate:
    """A certificate from parsed JSON, if it has the shape of one."""
    is_ours = isinstance(document, dict) and document.get("format") == FORMAT
    require(is_ours, f"This is not a sosproofs certificate: its format must be {FORMAT!r}.")
    version = document.get("version")
    require(type(version) is int, "The certificate's version must be a whole number.")
    require(
        version == VERSION,
        f"Format version {str(version)[:20]} is unknown: this release reads version {VERSION}. "
        "A newer sosproofs may read it.",
    )
    require(set(document) == set(_KEYS), f"The keys must be {', '.join(_KEYS)}.")
    kind = document["claim"].get("kind") if isinstance(document["claim"], dict) else None
    require(isinstance(kind, str) and kind in _RULES, f"The claim's kind must be one of {', '.join(map(str, _RULES))}.")
    rule = _RULES[kind]
    return Certificate(_typed(document, "claim", rule.claim), _typed(document, "proof", rule.proof))


def _document_of(certificate: object) -> dict[str, Any]:
    if not isinstance(certificate, Certificate):
        raise InputError(
            f"Expected a Certificate, not {type(certificate).__name__}. "
            "A result holds one as .certificate, and load() reads one from a file."
        )
    return {key: getattr(certificate, key) for key in _KEYS}


def _typed(document: dict[str, Any], key: str, record: type[Record]) -> Any:
    try:
        return msgspec.convert(document[key], record)
    except (msgspec.ValidationError, UnicodeError, RecursionError) as error:
        raise InvalidCertificate(f"The {key} is malformed: {ascii(str(error))[1:-1][:300]}.") from None


def loads(content: str | bytes) -> Certificate:
    """Read a certificate from JSON text. This checks its shape, not its proof.

    Examples
    --------
    >>> from sosproofs import certify_moments
    >>> loads(dumps(certify_moments([[0.0], [2.0]]).certificate))
    <moment certificate>
    """
    return from_document(parse_json(content.encode("utf-8", "surrogatepass") if isinstance(content, str) else content))


def dumps(certificate: Certificate) -> bytes:
    """A certificate as UTF-8 JSON.

    Examples
    --------
    >>> from sosproofs import certify_moments
    >>> dumps(certify_moments([[0.0], [2.0]]).certificate)
    b'{"format":"sosproofs-certificate","version":1,"claim":{"kind":"moment",...
    """
    return msgspec.json.encode(_document_of(certificate)) + b"\n"


def load(path: str | os.PathLike[str]) -> Certificate:
    """Read a certificate from a file. This checks its shape, not its proof.

    Examples
    --------
    >>> load("absent.json")
    Traceback (most recent call last):
    certificates.errors.InputError: Cannot read 'absent.json': No such file or directory.
    """
    return loads(read_limited(Path(path)))


def save(certificate: Certificate, path: str | os.PathLike[str], overwrite: bool = False) -> None:
    """Write a certificate to a file, whole or not at all. An existing file is kept unless `overwrite` is set.

    Examples
    --------
    >>> import tempfile
    >>> from sosproofs import certify_moments
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(certify_moments([[0.0], [2.0]]).certificate, f"{folder}/moment.json")
    ...     load(f"{folder}/moment.json")
    <moment certificate>
    """
    write_atomically(path, dumps(certificate), overwrite)
