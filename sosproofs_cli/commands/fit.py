"""`sosproofs fit`: a short list of regressors, each with its audit."""

from typing import Annotated

import typer

from sosproofs_cli.option_groups import grouped, option
from sosproofs_cli.options import DataArgument, MemoryLimit, Reading, TimeLimit, Workers, label_list
from sosproofs_cli.output import Output
from sosproofs_cli.regression.options import Alpha, Auditing, Details, MomentOrder, Proving, Regression, Seed
from sosproofs_cli.regression.steps import collected_notes, finish_run, read_dataset


def register(app: typer.Typer) -> None:
    app.command()(fit)


@grouped
def fit(
    data: DataArgument,
    *,
    columns: Regression,
    alpha: Alpha = None,
    trusted: Annotated[
        list[str] | None, option("A,B", "Batches that you know to be clean. They pick a fit, and test it.")
    ] = None,
    method: Annotated[
        str, typer.Option(metavar="NAME", help="'paper' runs the paper's Algorithm 1 alone, without refining its list.")
    ] = "refined",
    k: MomentOrder = 2,
    sigma: Annotated[
        float | None, option("S", "The most noise that the clean fit has. The proved ranges assume it.")
    ] = None,
    radius: Annotated[
        float | None, typer.Option(metavar="R", help="A bound on the length of the clean coefficients, if known.")
    ] = None,
    seed: Seed = 0,
    audit: Annotated[bool, typer.Option("--audit/--no-audit", help="Certify each candidate's assumptions.")] = True,
    sensitivity: Annotated[
        bool, typer.Option("--sensitivity/--no-sensitivity", help="Prove how far removing batches can move each fit.")
    ] = True,
    finish: Annotated[
        bool, typer.Option("--finish/--no-finish", help="Use every search method. Fewer are quicker, and miss more.")
    ] = True,
    fresh_batches: Annotated[bool, typer.Option("--fresh-batches", help="Give each round its own batches.")] = False,
    time_limit: TimeLimit = None,
    memory_limit: MemoryLimit = None,
    details: Details = False,
    auditing: Auditing,
    proving: Proving,
    output: Output,
    workers: Workers,
    reading: Reading,
) -> None:
    """Find a short list of regressors when most batches may be bad, and audit each.

    Example: sosproofs fit flights.csv --target arr_delay --batch tailnum --alpha 0.2 --out run

    With a formula: sosproofs fit firms.xlsx --formula "log(sales) ~ price*season" --batch firm --fixed-effects firm
    """
    from dataclasses import replace

    from algorithm.decoding import Settings
    from algorithm.runs import PreconditionError, analyse
    from sosproofs_cli.workers import worker_pool

    settings = Settings(1 if alpha is None else alpha, k, sigma, radius, seed, finish, fresh_batches, method=method)
    thresholds, completeness = auditing.thresholds(), proving.completeness_options()
    auditing.check_destination()
    with worker_pool(workers) as n_jobs:
        with collected_notes() as table_notes:
            dataset = read_dataset(data, columns, reading)
        try:
            run = analyse(
                dataset,
                replace(settings, n_jobs=n_jobs),
                choose_alpha=alpha is None,
                trusted=[label for text in trusted or () for label in label_list(text, dataset.labels)],
                audit=audit,
                completeness=completeness,
                sensitivity=sensitivity,
                clean_fit=proving.clean_fit,
                strict=auditing.strict,
                thresholds=thresholds,
                time_limit=time_limit,
                memory_limit=memory_limit,
                progress=output.progress,
            )
        except PreconditionError as stopped:
            run = stopped.run
    finish_run(replace(run, table_notes=tuple(table_notes)), data, reading, auditing, output, details)
