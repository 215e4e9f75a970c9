"""The certificate, and the one door through which every claim must pass."""

from dataclasses import dataclass
from typing import Any

import msgspec

from certificates import (
    clean_fit,
    completeness,
    derivations,
    expressions,
    legacy,
    moments,
    polynomials,
    programs,
    regression,
    sensitivity,
)
from certificates.errors import InputError, InvalidCertificate, require
from certificates.schema import Record
from certificates.work import limited

FORMAT = "sosproofs-certificate"
# Each version only adds kinds of claim and optional keys, so an older file is read by the same rules.
VERSION = 3

_KEYS = ("format", "version", "claim", "proof")
_PACKAGES = (
    moments,
    regression,
    sensitivity,
    completeness,
    polynomials,
    expressions,
    programs,
    derivations,
    clean_fit,
    legacy,
)
_RULES = {rule.claim.__struct_config__.tag: rule for package in _PACKAGES for rule in package.RULES}


class Certificate(Record, frozen=True):
    """A claim and its proof. Holding one proves nothing until `verify` accepts it.

    Examples
    --------
    >>> from sosproofs import certify_moments
    >>> certificate = certify_moments([[0.0], [2.0]], degree=2).certificate
    >>> certificate.kind, certificate.version, certificate.claim.degree
    ('moment', 3, 2)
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
    (False, 'Format version 99 is unknown: this release reads versions 1 to 3. A newer sosproofs may read it.')
    """

    valid: bool
    statement: str
    reason: str = ""

    def __bool__(self) -> bool:
        return self.valid


def verify(
    certificate: Certificate | dict[str, Any], data: Any = None, *, reference: Any = None, budget: float = 1
) -> Verification:
    """Check a certificate in exact arithmetic.

    Parameters
    ----------
    certificate : a `Certificate`, or its parsed JSON.
    data : for a claim about a table, that table: a frame, a mapping of columns, an array or a `Dataset`.
    reference : for a claim about a delivery, its reference table. What the claim records of it is then checked too.
    budget : how many times the usual amount of work the check may take. The usual amount grows with the size of the
        certificate and of its table, and a certificate that needs more is refused.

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
        document = certificate if isinstance(certificate, dict) else msgspec.to_builtins(document_of(certificate))
        checked = from_document(document)
        rule = _RULES[checked.kind]
        if reference is not None:
            if checked.kind != "delivery":
                raise InputError("This certificate names no reference table. Leave out --reference (reference=).")
            data = moments.WithReference(data, reference)
        with limited(checked, budget):
            statement = rule.describe(checked.claim)
            statement = rule.check(checked.claim, checked.proof, data) or statement
    except InvalidCertificate as error:
        return Verification(False, statement, str(error))
    return Verification(True, statement)


def statement_of(certificate: Certificate) -> str:
    """Return the claim of a certificate in words. This does not check it."""
    return str(_RULES[certificate.kind].describe(certificate.claim))


def from_document(document: Any) -> Certificate:
    """Return the certificate that parsed JSON holds, or refuse it if it does not have that shape."""
    is_ours = isinstance(document, dict) and document.get("format") == FORMAT
    require(is_ours, f"This is not a sosproofs certificate: its format must be {FORMAT!r}.")
    version = document.get("version")
    require(type(version) is int, "The certificate's version must be a whole number.")
    require(
        1 <= version <= VERSION,
        f"Format version {str(version)[:20]} is unknown: this release reads versions 1 to {VERSION}. "
        "A newer sosproofs may read it.",
    )
    require(set(document) == set(_KEYS), f"The keys must be {', '.join(_KEYS)}.")
    kind = document["claim"].get("kind") if isinstance(document["claim"], dict) else None
    require(isinstance(kind, str) and kind in _RULES, f"The claim's kind must be one of {', '.join(map(str, _RULES))}.")
    rule = _RULES[kind]
    return Certificate(_typed(document, "claim", rule.claim), _typed(document, "proof", rule.proof), version=version)


def document_of(certificate: object) -> dict[str, Any]:
    """Return the four keys of a certificate, as its file holds them."""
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
