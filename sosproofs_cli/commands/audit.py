"""`sosproofs audit`: what can be proved about a table before solving."""

import typer

from sosproofs_cli.option_groups import grouped
from sosproofs_cli.options import DataArgument, MemoryLimit, Reading, TimeLimit
from sosproofs_cli.output import Output
from sosproofs_cli.regression.options import Alpha, Auditing, MomentOrder, Regression, Seed
from sosproofs_cli.regression.steps import finish_run, read_dataset


def register(app: typer.Typer) -> None:
    app.command()(audit)


@grouped
def audit(
    data: DataArgument,
    alpha: Alpha,
    k: MomentOrder = 2,
    seed: Seed = 0,
    time_limit: TimeLimit = None,
    memory_limit: MemoryLimit = None,
    *,
    columns: Regression,
    auditing: Auditing,
    output: Output,
    reading: Reading,
) -> None:
    """Check a table's preconditions before solving, whichever batches are clean.

    Exits 0 once it has reported. With --strict, exits 1 if a precondition is refuted and 3 if one is undecided.
    """
    from algorithm.decoding import Settings
    from algorithm.runs import examine

    settings, thresholds = Settings(alpha, k, seed=seed), auditing.thresholds()
    auditing.check_destination()
    run = examine(
        read_dataset(data, columns, reading),
        settings,
        thresholds=thresholds,
        time_limit=time_limit,
        memory_limit=memory_limit,
        progress=output.progress,
    )
    finish_run(run, data, reading, auditing, output)
