"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Building = Annotated[Path, typer.Argument(metavar="BUILDING.toml", help="The building file.")]
Json = Annotated[bool, typer.Option("--json", help="Print the result as JSON, and nothing else, on stdout.")]
Step = Annotated[
    float | None, typer.Option("--dt", metavar="S", help="Seconds between samples, if a record does not say.")
]
Unit = Annotated[str | None, typer.Option(help="The unit of a record that does not say, such as cm/s2. Default: g.")]
RecordFile = Annotated[Path, typer.Argument(metavar="RECORD", help="A ground-motion file.")]
Channel = Annotated[int | None, typer.Option(help="Which channel, from 1. Default: the first horizontal one.")]
Refresh = Annotated[bool, typer.Option("--refresh", help="Ask the USGS again, instead of using its cached reply.")]
Seed = Annotated[int, typer.Option(help="The seed of the random numbers.")]
Workers = Annotated[int | None, typer.Option(min=1, help="Cores to use. Default: all.")]


def output_option(meaning: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option("-o", "--output", metavar="DIR", help=meaning)
    return option
