"""The earlier name of `certificates.io.adapters`, which stored pickles use."""

from certificates.io.adapters import *  # noqa: F403
