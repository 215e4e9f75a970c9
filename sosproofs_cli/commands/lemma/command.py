"""Build the lemma that was named, and report it."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sosproofs_cli.commands.lemma.catalogue import LEMMAS, Parameters, known, listed, listing, options_for
from sosproofs_cli.commands.lemma.chain import chain, read_rows
from sosproofs_cli.option_groups import grouped
from sosproofs_cli.options import Force, OutFile, Reading, check_destination
from sosproofs_cli.output import Output

if TYPE_CHECKING:
    from sosproofs.derivations import Derivation
    from sosproofs.lemmas import Form


# Whichever form is proved, `constant` is the exact count.
_MZ_CONSTANTS: "dict[str, Form]" = {"constant": "count", "paper_constant": "paper"}


def register(app: typer.Typer) -> None:
    app.command()(lemma)


@grouped
def lemma(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="With no name, list the lemmas.")] = None,
    *,
    parameters: Parameters,
    check: Annotated[bool, typer.Option("--cross-check", help="Also test the claim in floating point.")] = False,
    out: OutFile = None,
    force: Force = False,
    output: Output,
    reading: Reading,
) -> None:
    """Build and check one of the paper's lemmas.

    For example: sosproofs lemma mz --k 4 --n 10, or sosproofs lemma robust-mean --k 4 --every-size
    """
    if name is None:
        if parameters != Parameters() or check or out:
            raise typer.BadParameter("these options need a lemma's name. With no options, the lemmas are listed.")
        output.finish({"lemmas": [listed(name) for name in LEMMAS]}, listing())

    from certificates import save
    from sosproofs.derivations import cross_check

    name = known(name)
    check_destination(out, force)
    options, rows = options_for(name, parameters), None
    if parameters.every_size:
        proof = _for_every_size(name, options)
    elif name == "chain":
        rows = read_rows(options, reading)
        proof = chain(rows, options, output)
    else:
        proof = _built(name, options)
    document, lines = _report(name, options, proof, counted=name == "mz" and not parameters.every_size)
    if check:
        found = cross_check(proof, data=rows)
        document["cross_check"] = dataclasses.asdict(found)
        lines.append(f"  numbers   {found}")
    if out is not None:
        save(proof.certificate, out, overwrite=force)
        lines.append(f"  written   {out}")
    output.finish(document | {"certificate": None if out is None else str(out)}, "\n".join(lines))


def _for_every_size(name: str, options: dict[str, Any]) -> "Derivation":
    from sosproofs import lemmas

    function = "chain" if name == "chain" else LEMMAS[name].function
    proof: Derivation = getattr(lemmas.every_size if function in lemmas.every_size.__all__ else lemmas, function)(
        **options
    )
    return proof


def _built(name: str, options: dict[str, Any]) -> "Derivation":
    from certificates import InputError
    from certificates.derivations import shape
    from sosproofs import lemmas
    from sosproofs.derivations import polynomial, random

    arguments = {option: value for option, value in options.items() if option != "random"}
    if (options.get("of") is None) != (options.get("random") is None):
        raise InputError("--of and --random go together, as in: --of 'v*x^2' --random x")
    if options.get("of") is not None:
        samples = {x.strip(): random(x.strip(), indeterminate=False) for x in options["random"].split(",")}
        arguments["of"] = polynomial(options["of"], **samples)
        if absent := set(samples) - {symbol.name for symbol in shape(arguments["of"].term).symbols}:
            raise InputError(f"--random names {min(absent)!r}, which is not in --of.")
    proof: Derivation = getattr(lemmas, LEMMAS[name].function)(**arguments)
    return proof


def _report(name: str, options: dict[str, Any], proof: "Derivation", counted: bool) -> tuple[dict[str, Any], list[str]]:
    """Return the JSON and the lines. If `counted`, the constants are those of Marcinkiewicz-Zygmund for copies."""
    from certificates.derivations import describe_average
    from sosproofs.lemmas import AverageBound, Lemma

    steps = len(proof.certificate.proof.steps)
    document: dict[str, Any] = {
        "lemma": name,
        "parameters": {option: str(value) if isinstance(value, Path) else value for option, value in options.items()},
        "verdict": "proved",
        "statement": describe_average(proof.certificate.claim) if isinstance(proof, AverageBound) else str(proof),
        "hypotheses": [str(hypothesis) for hypothesis in proof.hypotheses],
        "conclusion": str(proof.conclusion),
        "degree": proof.degree,
        "steps": steps,
    }
    constants = {"constant": proof.constant} if isinstance(proof, Lemma) else {}
    if counted:
        from sosproofs.lemmas import constant_of

        constants = {key: constant_of(options["k"], options["n"], form) for key, form in _MZ_CONSTANTS.items()}
    document |= {key: value if isinstance(value, int) else str(value) for key, value in constants.items()}
    if isinstance(proof, AverageBound):
        document |= {"upper": float(proof.bound), "constant": str(proof.bound)}
    labels = _MZ_CONSTANTS if counted else {}
    facts = {labels.get(key, key): value for key, value in constants.items()} | {"steps": steps}
    return document, [f"proved: {document['statement']}", *(f"  {label:<9} {value}" for label, value in facts.items())]
