"""`sosproofs lemma`: the paper's lemmas, with their constants and certificates."""

import dataclasses
import logging
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sosproofs_cli.option_groups import OptionGroup, grouped
from sosproofs_cli.options import Categorical, DropMissing, Force, OutFile, Reading, check_destination, column_list
from sosproofs_cli.output import Output

if TYPE_CHECKING:
    from certificates.data import Rows
    from sosproofs.derivations import Derivation
    from sosproofs.lemmas.sums import Form

# The certifier is fast up to here at any width that it can take. Higher moments are certified only at the top.
CHEAP_DEGREE = 6


@dataclass(frozen=True)
class Entry:
    """A lemma's function in `sosproofs.lemmas`, what it says, and its options with their defaults."""

    function: str
    summary: str
    defaults: dict[str, Any]


_TABLE = {"data": None, "columns": None, "whiten": False, "categorical": None, "drop_missing": False}
LEMMAS = {
    "cauchy-schwarz": Entry("cauchy_schwarz", "(E fg)^2 <= E f^2 E g^2, or for sums of n terms", {"n": None}),
    "hoelder": Entry("hoelder", "(E f1^w1 f2^w2)^k <= (E f1^k)^w1 (E f2^k)^w2", {"weights": "3,1", "n": None}),
    "am-gm": Entry("am_gm", "x1^w1 x2^w2 <= (w1 x1^k + w2 x2^k) / k", {"weights": "3,1"}),
    "triangle": Entry("triangle", "(a1 + ... + an)^k <= n^(k-1) (a1^k + ... + an^k)", {"k": 4, "n": 2}),
    "jensen": Entry("jensen", "(E y)^k <= E y^k", {"k": 4}),
    "gaussian": Entry("gaussian_moments", "E (v.g)^k = (k-1)!! |v|^k", {"k": 4, "d": 2}),
    "coefficient-bound": Entry("coefficient_bound", "a form is bounded by its largest coefficient", {"k": 4, "d": 2}),
    "population-to-sample": Entry("population_to_sample", "a moment bound passes to a sample", {"k": 4, "d": 2}),
    "mz": Entry(
        "marcinkiewicz_zygmund",
        "Marcinkiewicz-Zygmund: E (y1 + ... + yn)^k <= C E y^k",
        {"k": 4, "n": None, "form": "count", "of": None, "random": None},
    ),
    "one-row": Entry("one_row", "the central moment of x y in a regression", {"k": 4, "d": None}),
    "batch-average": Entry("batch_average", "the same for the average of n rows", {"k": 4, "n": None, "d": None}),
    "paley-zygmund": Entry("paley_zygmund", "P(z > theta E z) E z^2 >= (1 - theta)^2 (E z)^2", {}),
    "anti-concentration": Entry("anti_concentration", "P(u^2 >= 1/2) >= 1 / (4 E u^4), if E u^2 = 1", {}),
    "chain": Entry("chain_on_data", "from a table's rows to averages of n of them", {"k": 4, "n": None, **_TABLE}),
}
_SPELLINGS = {"holder": "hoelder", "hölder": "hoelder", "amgm": "am-gm"} | {
    entry.function.replace("_", "-"): name for name, entry in LEMMAS.items()
}
# Whichever form is proved, `constant` is the exact count.
_MZ_CONSTANTS: "dict[str, Form]" = {"constant": "count", "paper_constant": "paper"}


def _option(metavar: str, description: str) -> Any:
    return typer.Option(metavar=metavar, help=description)


@dataclass(frozen=True)
class Parameters(OptionGroup):
    """The options of all the lemmas. Each lemma takes a few."""

    k: Annotated[int | None, _option("EVEN", "The degree of the moment.")] = None
    n: Annotated[str | None, _option("COUNT", "The number of terms or copies. Left out, it is symbolic.")] = None
    d: Annotated[int | None, _option("COUNT", "The dimension.")] = None
    weights: Annotated[str | None, _option("W1,W2", "Positive whole numbers with an even sum.")] = None
    form: Annotated[str | None, _option("NAME", "mz: count, paper, or moments (the tightest).")] = None
    of: Annotated[str | None, _option("POLYNOMIAL", "mz: the summand p(v, X), such as 'v*x^2'.")] = None
    random: Annotated[str | None, _option("X1,X2", "mz: the names in --of that are random.")] = None
    data: Annotated[Path | None, _option("TABLE", "chain: the table.")] = None
    columns: Annotated[str | None, _option("A,B", "chain: the default is every numeric column.")] = None
    whiten: Annotated[bool, typer.Option("--whiten", help="chain: scale each direction to unit variance.")] = False
    categorical: Categorical = None
    drop_missing: DropMissing = False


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

    For example: sosproofs lemma mz --k 4 --n 10
    """
    if name is None:
        if parameters != Parameters() or check or out:
            raise typer.BadParameter("these options need a lemma's name. With no options, the lemmas are listed.")
        output.finish({"lemmas": [_listed(name) for name in LEMMAS]}, _listing())

    from certificates import save
    from sosproofs.derivations import cross_check

    name = _known(name)
    check_destination(out, force)
    options, rows = _options(name, parameters), None
    if name == "chain":
        rows = _rows(options, reading)
        proof = _chain(rows, options, output)
    else:
        proof = _built(name, options)
    document, lines = _report(name, options, proof)
    if check:
        found = cross_check(proof, data=rows)
        document["cross_check"] = dataclasses.asdict(found)
        lines.append(f"  numbers   {found}")
    if out is not None:
        save(proof.certificate, out, overwrite=force)
        lines.append(f"  written   {out}")
    output.finish(document | {"certificate": None if out is None else str(out)}, "\n".join(lines))


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def _listed(name: str) -> dict[str, Any]:
    return {"name": name, "summary": LEMMAS[name].summary, "parameters": LEMMAS[name].defaults}


def _listing() -> str:
    lines = []
    for name, entry in LEMMAS.items():
        flags = [
            f"{_flag(option)} {value}" if value else f"[{_flag(option)}]" for option, value in entry.defaults.items()
        ]
        lines += [f"{name:<22}{entry.summary}", *[f"{'':<24}{' '.join(flags)}"] * bool(flags)]
    return "\n".join([*lines, "", "The values shown are the defaults. Try: sosproofs lemma mz --k 4 --n 10"])


def _known(name: str) -> str:
    from difflib import get_close_matches

    from certificates import InputError

    plain = name.lower().replace("_", "-")
    if (plain := _SPELLINGS.get(plain, plain)) in LEMMAS:
        return plain
    hint = "".join(f" Did you mean {close}?" for close in get_close_matches(plain, LEMMAS, 1))
    raise InputError(f"There is no lemma {name!r}.{hint} 'sosproofs lemma' lists them.")


def _options(name: str, parameters: Parameters) -> dict[str, Any]:
    """The lemma's defaults, and what was given in their place. An option that would be ignored is refused."""
    from certificates import InputError

    defaults = LEMMAS[name].defaults
    given = {option: value for option, value in vars(parameters).items() if value is not None and value is not False}
    if extra := [option for option in given if option not in defaults]:
        raise InputError(
            f"{name} does not take {_flag(extra[0])}. It takes {', '.join(map(_flag, defaults)) or 'none'}."
        )
    options = defaults | given
    if "n" in given:
        options["n"] = None if given["n"] in ("n", "symbolic") else _whole(given["n"], "--n")
    if "weights" in options:
        options["weights"] = [_whole(weight, "--weights") for weight in options["weights"].split(",")]
    return options


def _whole(text: str, flag: str) -> int:
    try:
        return int(text)
    except ValueError:
        raise typer.BadParameter(f"{text[:40]!r} is not a whole number.", param_hint=flag) from None


def _built(name: str, options: dict[str, Any]) -> "Derivation":
    from certificates import InputError
    from certificates.derivations.terms import shape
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


def _rows(options: dict[str, Any], reading: Reading) -> "Rows":
    from algorithm.recipes import infer_recipe
    from certificates import Dataset, InputError
    from certificates.data import rows_of
    from sosproofs_cli.tables import open_table

    if options["data"] is None or options["n"] is None:
        raise InputError("The chain needs a table and a number of rows, as in: --data table.csv --n 8")
    table = open_table(options["data"], reading)
    recipe = infer_recipe(
        table,
        features=column_list(options["columns"], table),
        intercept=False,
        drop_missing=options["drop_missing"],
        categorical=column_list(options["categorical"], table) or (),
        centred=options["whiten"],
        skip_text=options["columns"] is None,
    )
    rows = rows_of(table, recipe)
    stored = getattr(table, "row_count", 0)
    if dropped := len(rows.dropped) if isinstance(rows, Dataset) else stored - rows.reference.rows:
        logging.getLogger(__name__).warning("Rows left out for missing values: %d.", dropped)
    return rows


def _chain(rows: "Rows", options: dict[str, Any], output: Output) -> "Derivation":
    from sosproofs import certify_moments
    from sosproofs.derivations.expressions import whole_number
    from sosproofs.lemmas import chain_on_data
    from sosproofs.lemmas.lemma import even_degree
    from sosproofs.lemmas.sums import MAX_K

    k, n = even_degree(options["k"], most=MAX_K), whole_number(options["n"], "n")
    degrees = [*range(2, min(k, CHEAP_DEGREE + 1), 2), k]
    moments = [certify_moments(rows, degree, whiten=options["whiten"], progress=output.progress) for degree in degrees]
    return chain_on_data(moments, n, rows)


def _report(name: str, options: dict[str, Any], proof: "Derivation") -> tuple[dict[str, Any], list[str]]:
    from certificates.derivations.claims import describe_average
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
    if name == "mz":
        from sosproofs.lemmas.sums import constant_of

        constants = {key: constant_of(options["k"], options["n"], form) for key, form in _MZ_CONSTANTS.items()}
    document |= {key: value if isinstance(value, int) else str(value) for key, value in constants.items()}
    if isinstance(proof, AverageBound):
        document |= {"upper": float(proof.bound), "constant": str(proof.bound)}
    facts = {key.removesuffix("_constant"): value for key, value in constants.items()} | {"steps": steps}
    return document, [f"proved: {document['statement']}", *(f"  {label:<9} {value}" for label, value in facts.items())]
