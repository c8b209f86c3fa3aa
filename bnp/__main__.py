"""`python -m bnp` is the `bnp` command."""

from bnp.cli import main

raise SystemExit(main())
