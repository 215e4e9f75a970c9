"""A run for people: the short form for the terminal, and the page. Each loads on first use, to keep --help quick."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from sosproofs_cli.report.page import render_html
    from sosproofs_cli.report.terminal import print_run

__all__ = ["print_run", "render_html"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{'terminal' if name == 'print_run' else 'page'}"), name)
