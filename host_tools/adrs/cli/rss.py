"""`adrs rss`."""

import typer

commands = typer.Typer(help="Locate a handset from signal strength.", no_args_is_help=True)
