"""The two ways in which the kernel says no."""

from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the mend.

    Examples
    --------
    >>> from certificates import Columns
    >>> Columns({"Height": [1.0]}).numbers("HIEGHT")
    Traceback (most recent call last):
    certificates.errors.InputError: There is no column 'HIEGHT'. Did you mean 'Height'?
    """


class InvalidCertificate(InputError):
    """A certificate that is malformed, past a limit, or does not prove its claim.

    Examples
    --------
    >>> from certificates import loads
    >>> loads("[]")
    Traceback (most recent call last):
    certificates.errors.InvalidCertificate: This is not a sosproofs certificate...
    """


def require(condition: object, reason: str) -> None:
    """Test one premise of a rule. Unlike ``assert``, this survives ``python -O``."""
    if not condition:
        raise InvalidCertificate(reason)


@contextmanager
def located(place: str) -> Iterator[None]:
    """Whatever is refused within the block invalidates the certificate, for a reason that starts with `place`."""
    try:
        yield
    except InputError as error:
        raise InvalidCertificate(f"{place}: {error}") from None
    except RecursionError:
        raise InvalidCertificate(f"{place}: It is nested too deeply.") from None
