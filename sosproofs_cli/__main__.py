"""``python -m sosproofs_cli`` is the `sosproofs` command."""

from sosproofs_cli.app import main

if __name__ == "__main__":
    raise SystemExit(main())
