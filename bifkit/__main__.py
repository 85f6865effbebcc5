"""`python -m bifkit`, for when the command is not on the PATH."""

from bifkit.cli.main import main

raise SystemExit(main())
