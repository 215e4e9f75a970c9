"""The earlier name of `certificates.io.files`."""

from certificates.io.files import *  # noqa: F403
