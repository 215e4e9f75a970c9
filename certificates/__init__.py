from certificates.data import Columns, Dataset, Recipe, Term
from certificates.errors import InputError, InvalidCertificate

__all__ = ["Columns", "Dataset", "InputError", "InvalidCertificate", "Recipe", "Term"]
