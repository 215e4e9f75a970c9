"""The lemmas by name, and the options that each takes."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from sosproofs_cli.option_groups import OptionGroup
from sosproofs_cli.options import Categorical, DropMissing


@dataclass(frozen=True)
class LemmaEntry:
    """A lemma's function in `sosproofs.lemmas`, what it says, and its options with their defaults.

    With ``--every-size`` it is the function of that name in `sosproofs.lemmas.every_size`, if there is one. The
    others have no size, or hold for every size as they are.
    """

    function: str
    summary: str
    defaults: dict[str, Any]


_TABLE = {"data": None, "columns": None, "whiten": False, "categorical": None, "drop_missing": False}
LEMMAS = {
    "cauchy-schwarz": LemmaEntry("cauchy_schwarz", "(E fg)^2 <= E f^2 E g^2, or for sums of n terms", {"n": None}),
    "hoelder": LemmaEntry("hoelder", "(E f1^w1 f2^w2)^k <= (E f1^k)^w1 (E f2^k)^w2", {"weights": "3,1", "n": None}),
    "am-gm": LemmaEntry("am_gm", "x1^w1 x2^w2 <= (w1 x1^k + w2 x2^k) / k", {"weights": "3,1"}),
    "triangle": LemmaEntry("triangle", "(a1 + ... + an)^k <= n^(k-1) (a1^k + ... + an^k)", {"k": 4, "n": 2}),
    "jensen": LemmaEntry("jensen", "(E y)^k <= E y^k", {"k": 4}),
    "gaussian": LemmaEntry("gaussian_moments", "E (v.g)^k = (k-1)!! |v|^k", {"k": 4, "d": 2}),
    "coefficient-bound": LemmaEntry(
        "coefficient_bound", "a form is bounded by its largest coefficient", {"k": 4, "d": 2}
    ),
    "population-to-sample": LemmaEntry("population_to_sample", "a moment bound passes to a sample", {"k": 4, "d": 2}),
    "sampling-error": LemmaEntry(
        "sampling_error", "how far the moments of n draws are from the population's", {"k": 4, "d": 2, "n": None}
    ),
    "mz": LemmaEntry(
        "marcinkiewicz_zygmund",
        "Marcinkiewicz-Zygmund: E (y1 + ... + yn)^k <= C E y^k",
        {"k": 4, "n": None, "form": "count", "of": None, "random": None},
    ),
    "one-row": LemmaEntry("one_row", "the central moment of x y in a regression", {"k": 4, "d": None}),
    "batch-average": LemmaEntry("batch_average", "the same for the average of n rows", {"k": 4, "n": None, "d": None}),
    "paley-zygmund": LemmaEntry("paley_zygmund", "P(z > theta E z) E z^2 >= (1 - theta)^2 (E z)^2", {}),
    "anti-concentration": LemmaEntry("anti_concentration", "P(u^2 > 1/2) >= 1 / (4 E u^4), if E u^2 = 1", {}),
    "chain": LemmaEntry(
        "chain_on_data",
        "from a table's rows to averages of n of them; for every size, on to the distance of an estimate",
        {"k": 4, "n": None, **_TABLE},
    ),
    "hypercontractive": LemmaEntry("hypercontractive", "E <v, x>^k <= C |v|^k for independent coordinates", {"k": 4}),
    "robust-mean": LemmaEntry("robust_mean", "sets that differ in a share eps have close means", {"k": 4}),
    "list-mean": LemmaEntry("list_mean", "sets that overlap in a share alpha have close means", {"k": 4}),
    "robust-regression": LemmaEntry("robust_regression", "sets that differ in a share eps have close fits", {"k": 4}),
}
_SPELLINGS = {"holder": "hoelder", "hölder": "hoelder", "amgm": "am-gm"} | {
    entry.function.replace("_", "-"): name for name, entry in LEMMAS.items()
}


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
    every_size: Annotated[bool, typer.Option("--every-size", help="Prove it for every n and every d at once.")] = False
    categorical: Categorical = None
    drop_missing: DropMissing = False


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def listed(name: str) -> dict[str, Any]:
    """Return a lemma's entry in the JSON list."""
    return {"name": name, "summary": LEMMAS[name].summary, "parameters": LEMMAS[name].defaults}


def listing() -> str:
    """Write the list of lemmas for a terminal."""
    lines = []
    for name, entry in LEMMAS.items():
        flags = [
            f"{_flag(option)} {value}" if value else f"[{_flag(option)}]" for option, value in entry.defaults.items()
        ]
        lines += [f"{name:<22}{entry.summary}", *[f"{'':<24}{' '.join(flags)}"] * bool(flags)]
    return "\n".join(
        [
            *lines,
            "",
            "The values shown are the defaults. With --every-size, a lemma holds for every n and d.",
            "Try: sosproofs lemma mz --k 4 --n 10",
        ]
    )


def known(name: str) -> str:
    """Return the catalogue's spelling of a name."""
    from difflib import get_close_matches

    from certificates import InputError

    plain = name.lower().replace("_", "-")
    if (plain := _SPELLINGS.get(plain, plain)) in LEMMAS:
        return plain
    hint = "".join(f" Did you mean {close}?" for close in get_close_matches(plain, LEMMAS, 1))
    raise InputError(f"There is no lemma {name!r}.{hint} 'sosproofs lemma' lists them.")


def options_for(name: str, parameters: Parameters) -> dict[str, Any]:
    """Return the lemma's defaults, with what was given in their place. An option that would be ignored is refused."""
    from certificates import InputError

    defaults = LEMMAS[name].defaults
    given = {option: value for option, value in vars(parameters).items() if value is not None and value is not False}
    if given.pop("every_size", False):
        return _for_every_size(name, given)
    if extra := [option for option in given if option not in defaults]:
        raise InputError(
            f"{name} does not take {_flag(extra[0])}. It takes {', '.join(map(_flag, defaults)) or 'none'}."
        )
    options = defaults | given
    if "n" in given:
        symbolic = given["n"] in ("n", "symbolic") and defaults["n"] is None
        options["n"] = None if symbolic else _whole(given["n"], "--n")
    if "weights" in options:
        options["weights"] = [_whole(weight, "--weights") for weight in options["weights"].split(",")]
    return options


def _for_every_size(name: str, given: dict[str, Any]) -> dict[str, Any]:
    """Return the options of a lemma for every size. Where weights are wanted, k stands for the weights k - 1 and 1."""
    from certificates import InputError

    options = {option: value for option, value in LEMMAS[name].defaults.items() if option in ("k", "weights")}
    if "weights" in options and "k" in given and "weights" not in given:
        given["weights"] = f"{given.pop('k') - 1},1"
    if extra := [option for option in given if option not in options]:
        taken = ", ".join(map(_flag, options)) or "no other option"
        raise InputError(f"With --every-size, {name} does not take {_flag(extra[0])}. It takes {taken}.")
    options |= given
    if "weights" in options:
        options["weights"] = [_whole(weight, "--weights") for weight in options["weights"].split(",")]
    return options


def _whole(text: str, flag: str) -> int:
    """Read a whole number, from digits or from a round number such as 1e6."""
    rounded = re.fullmatch("([0-9]{1,20})e([0-9]{1,2})", text)
    try:
        return int(rounded[1] + "0" * int(rounded[2]) if rounded else text)
    except ValueError:
        raise typer.BadParameter(f"{text[:40]!r} is not a whole number.", param_hint=flag) from None
