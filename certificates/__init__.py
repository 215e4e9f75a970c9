"""The kernel: claims, their file format, and the exact checker. It holds no solver."""

from certificates.checker import Certificate, Verification, verify
from certificates.data import Columns, Dataset, Recipe, Term
from certificates.errors import InputError, InvalidCertificate
from certificates.io.files import dumps, load, loads, save

__all__ = [
    "Certificate",
    "Columns",
    "Dataset",
    "InputError",
    "InvalidCertificate",
    "Recipe",
    "Term",
    "Verification",
    "dumps",
    "load",
    "loads",
    "save",
    "verify",
]
