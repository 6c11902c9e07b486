"""`adrs crash`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from adrs.cli.options import Json
from adrs.cli.output import emit, failing_as_json, report, say
from adrs.crash import plain
from adrs.crash.choices import SCENES, Method
from adrs.extras import need

commands = typer.Typer(help="Detect car crashes in accelerometer traces.", no_args_is_help=True)


class Unit(StrEnum):
    G = "g"
    METRIC = "m/s2"


_TRACE = (
    "t,x,y,z and perhaps speed as CSV, or an export from phyphox, Sensor Logger, SensorLog or "
    "GetSensorData; - is standard input."
)
UnitOption = Annotated[Unit | None, typer.Option(help="By default, gravity tells.")]
MethodOption = Annotated[Method, typer.Option(help="The other two are for comparison.")]
ModelFile = Annotated[
    Path | None, typer.Option("--model", metavar="FILE", help="Instead of the shipped model.")
]
Seed = Annotated[int, typer.Option(min=0, max=2**32, metavar="N", help="For the simulation.")]


@commands.command()
def detect(
    traces: Annotated[list[Path], typer.Argument(metavar="TRACE...", readable=False, help=_TRACE)],
    unit: UnitOption = None,
    method: MethodOption = Method.PHYSICS,
    model_file: ModelFile = None,
    explain: Annotated[
        bool, typer.Option("--explain", help="Also list the dismissed jolts, and why.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Find the crashes in recordings."""
    with failing_as_json(as_json, *traces):
        need("crash")
        from adrs.crash.model import load_model
        from adrs.crash.report import examine

        model = load_model(model_file)
    results = [examine(path, unit, model, method, explain) for path in traces]
    report(results, as_json, plain.detection_lines)


@commands.command()
def train(
    out: Annotated[Path, typer.Option(metavar="FILE", help="Where to write the model.")] = Path(
        "crash-model.json"
    ),
    scenes: Annotated[
        int, typer.Option(min=150, max=100_000, metavar="N", help="How many to simulate.")
    ] = SCENES,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Train a model on simulation. The defaults make the shipped one, in a few minutes."""
    with failing_as_json(as_json, out):
        need("crash")
        from adrs.crash import training
        from adrs.crash.model import check_target, save_model

        check_target(out)
        save_model(training.train(seed, scenes), out)
    if as_json:
        emit({"file": str(out), "scenes": scenes, "seed": seed, "trained_on": "simulation"})
    else:
        say(f"Wrote {out}, trained on {scenes} simulated scenes.")


@commands.command()
def evaluate(
    data: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="Score these real recordings instead of simulation."),
    ] = None,
    repeats: Annotated[
        int,
        typer.Option(
            min=1, max=400, metavar="N", help="How often to repeat the paper's 100 simulated runs."
        ),
    ] = 20,
    seed: Seed = 0,
    model_file: ModelFile = None,
    as_json: Json = False,
) -> None:
    """Score the detector beside the paper's method and a plain threshold."""

    def show(records: list[dict[str, Any]]) -> None:
        if as_json:
            for record in records:
                emit(record)
        else:
            say("\n".join(plain.score_lines(records)))

    with failing_as_json(as_json, data or "simulation"):
        need("crash")
        from adrs.crash import real_data, scoring
        from adrs.crash.model import load_model

        model = load_model(model_file)
        if data:
            show(list(real_data.score_pulses(data, model, seed)))
            show(list(real_data.score_driven(data, model, seed)))
            show(list(real_data.score_harmless(data, model)))
            if (data / "falls").is_dir():
                show(list(real_data.score_falls(data, model, seed)))
        else:
            show(scoring.papers_matrices(model, seed, repeats))
            show(scoring.broad_test(model, seed, 10 * repeats))
            show(scoring.people_test(model, seed, 10 * repeats))


@commands.command()
def plot(
    trace: Annotated[Path, typer.Argument(metavar="TRACE", readable=False, help=_TRACE)],
    out: Annotated[Path, typer.Option(metavar="FILE", help="A .png, .svg or .pdf file.")] = Path(
        "crash.png"
    ),
    unit: UnitOption = None,
    method: MethodOption = Method.PHYSICS,
    model_file: ModelFile = None,
) -> None:
    """Draw a recording, its crashes and its hardest jolt."""
    need("crash")
    from adrs.crash import plotting
    from adrs.crash.model import load_model
    from adrs.crash.recording import Recording

    plotting.plot(Recording(trace, unit), load_model(model_file), method, out)
    say(f"Wrote {out}")
