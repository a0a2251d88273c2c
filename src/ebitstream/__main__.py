"""``python -m ebitstream`` runs the command."""

from ebitstream.cli.main import main

main()
