"""`sosproofs export`: a checked proof for a paper, for Lean or Rocq, or as a graph."""

import io
import logging
import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from sosproofs_cli.option_groups import grouped
from sosproofs_cli.options import Force, Reading, check_destination
from sosproofs_cli.output import Output

logger = logging.getLogger(__name__)


class Target(StrEnum):
    """What a certificate can become."""

    LATEX = "latex"
    LEAN = "lean"
    ROCQ = "rocq"
    DOT = "dot"
    SVG = "svg"
    PNG = "png"
    PDF = "pdf"


def register(app: typer.Typer) -> None:
    app.command()(export)


@grouped
def export(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="A certificate.")],
    to: Annotated[Target, typer.Option(help="LaTeX, Lean, Rocq, or a derivation's graph in another format.")],
    data: Annotated[
        Path | None, typer.Option("--data", metavar="DATA", help="The table that the claim is about, if any.")
    ] = None,
    fragment: Annotated[bool, typer.Option("--fragment", help="Leave out the LaTeX preamble.")] = False,
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="The Lean theorem's name, such as Paper.am_gm.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="Write here, not to standard output.")] = None,
    force: Force = False,
    *,
    output: Output,
    reading: Reading,
) -> None:
    """Write a proof as LaTeX, as a theorem for Lean 4 or Rocq, or as a graph.

    The certificate is checked first. The Lean file needs no Mathlib: check it with lean. The Rocq (Coq) file needs
    only the standard library: check it with coqc.
    """
    from certificates import InputError, load
    from certificates.io.files import write_atomically

    if fragment and to != Target.LATEX:
        raise InputError("--fragment goes with --to latex only.")
    if name is not None and to != Target.LEAN:
        raise InputError("--name goes with --to lean only.")
    if out is None and to in (Target.PNG, Target.PDF):
        raise InputError(f"A {to} file is not text. Give its name with --out.")
    check_destination(out, force)
    certificate, table = load(path), None
    if data is not None:
        from sosproofs_cli.tables import open_table

        table = open_table(data, reading, used_with=path)
    content = _exported(certificate, table, to, fragment, name)
    if out is not None:
        write_atomically(out, content, force)
        if to == Target.ROCQ:
            _note_module_name(out)
        output.finish({"format": to, "file": str(out)}, f"Wrote {out}.")
    output.finish({"format": to, "text": content.decode()}, content)


def _note_module_name(file: Path) -> None:
    """Rocq names a module after its file, and refuses a file whose name is no identifier."""
    module = re.sub(r"^(?=[\d'])|[^\w']", "_", file.stem)
    if file.is_file() and file.name != f"{module}.v":
        logger.warning("Rocq will refuse the name %s. Rename the file to %s.v.", file.name, module)


def _exported(certificate: Any, table: Any, to: Target, fragment: bool, name: str | None) -> bytes:
    from sosproofs import exports

    if to == Target.LATEX:
        return exports.to_latex(certificate, table, standalone=not fragment).encode()
    if to == Target.LEAN:
        return exports.to_lean(certificate, name).encode()
    if to in (Target.ROCQ, Target.DOT):
        return (exports.to_rocq if to == Target.ROCQ else exports.to_dot)(certificate, table).encode()
    picture = io.BytesIO()
    exports.draw_graph(certificate, table).savefig(picture, format=str(to))
    return picture.getvalue()
