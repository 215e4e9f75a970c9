"""Changing one part of a certificate, as someone with a text editor would."""

import json
from fractions import Fraction

from certificates import dumps


def document(certificate):
    return json.loads(dumps(certificate))


def edited(certificate, path, change):
    """The certificate's JSON with the value at a dotted path replaced by `change`, or by `change(value)`."""
    root = document(certificate)
    *parents, last = [int(key) if key.lstrip("-").isdigit() else key for key in path.split(".")]
    place = root
    for key in parents:
        place = place[key]
    place[last] = change(place[last]) if callable(change) else change
    return root


def times(factor):
    return lambda text: str(Fraction(text) * Fraction(factor))
