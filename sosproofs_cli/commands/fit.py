"""`sosproofs fit`: a short list of regressors, each with its audit."""

from typing import Annotated

import typer

from sosproofs_cli.option_groups import grouped
from sosproofs_cli.options import DataArgument, MemoryLimit, Reading, TimeLimit, Workers
from sosproofs_cli.output import Output
from sosproofs_cli.regression.options import Alpha, Auditing, MomentOrder, Regression, Seed
from sosproofs_cli.regression.steps import finish_run, read_dataset


def register(app: typer.Typer) -> None:
    app.command()(fit)


@grouped
def fit(
    data: DataArgument,
    alpha: Alpha,
    k: MomentOrder = 2,
    sigma: Annotated[float | None, typer.Option(metavar="S", help="A bound on the clean noise, if known.")] = None,
    radius: Annotated[
        float | None, typer.Option(metavar="R", help="A bound on the length of the clean coefficients, if known.")
    ] = None,
    seed: Seed = 0,
    audit: Annotated[bool, typer.Option("--audit/--no-audit", help="Certify each candidate's assumptions.")] = True,
    finish: Annotated[bool, typer.Option("--finish/--no-finish", help="Refit each candidate by least squares.")] = True,
    fresh_batches: Annotated[bool, typer.Option("--fresh-batches", help="Give each round its own batches.")] = False,
    time_limit: TimeLimit = None,
    memory_limit: MemoryLimit = None,
    *,
    columns: Regression,
    auditing: Auditing,
    output: Output,
    workers: Workers,
    reading: Reading,
) -> None:
    """Find a short list of regressors when most batches may be bad, and audit each.

    Example: sosproofs fit flights.csv --target arr_delay --batch tailnum --alpha 0.2 --out run
    """
    from dataclasses import replace

    from algorithm.decoding import Settings
    from algorithm.runs import PreconditionError, analyse
    from sosproofs_cli.workers import worker_pool

    settings = Settings(alpha, k, sigma, radius, seed, finish, fresh_batches)
    thresholds = auditing.thresholds()
    auditing.check_destination()
    with worker_pool(workers) as n_jobs:
        dataset = read_dataset(data, columns, reading)
        try:
            run = analyse(
                dataset,
                replace(settings, n_jobs=n_jobs),
                audit=audit,
                strict=auditing.strict,
                thresholds=thresholds,
                time_limit=time_limit,
                memory_limit=memory_limit,
                progress=output.progress,
            )
        except PreconditionError as stopped:
            run = stopped.run
    finish_run(run, data, reading, auditing, output)
