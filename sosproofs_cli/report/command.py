from sosproofs_cli.regression.options import *  # noqa: F403
from sosproofs_cli.regression.steps import *  # noqa: F403
