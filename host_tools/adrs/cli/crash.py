"""`adrs crash`."""

import typer

commands = typer.Typer(help="Detect car crashes in accelerometer traces.", no_args_is_help=True)
