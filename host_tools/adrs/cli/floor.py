"""`adrs floor`."""

import typer

commands = typer.Typer(help="Tell which floor someone is on.", no_args_is_help=True)
