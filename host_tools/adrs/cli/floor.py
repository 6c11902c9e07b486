"""`adrs floor`."""

from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from adrs.cli.options import Json
from adrs.cli.output import complain, emit, failing_as_json, report, say
from adrs.errors import AdrsError
from adrs.extras import installed, need

if TYPE_CHECKING:
    from adrs.floor.buildings import Building, Survey
    from adrs.floor.clusters import LearnedBuilding
    from adrs.floor.wifi import Scan

commands = typer.Typer(help="Tell which floor someone is on.", no_args_is_help=True)

Traces = Annotated[
    list[Path],
    typer.Argument(
        metavar="TRACE...",
        readable=False,
        help="CSV files or phone apps' exports; - is standard input.",
    ),
]
TraceFolders = Annotated[
    list[Path],
    typer.Argument(
        metavar="TRACE...",
        readable=False,
        help="CSV files, phone apps' exports, or folders of them.",
    ),
]
Paper = Annotated[bool, typer.Option("--paper", help="Use the paper's LSTM and rules.")]
Weights = Annotated[
    Path | None,
    typer.Option(metavar="FOLDER", help="From `adrs floor train`. By default, the shipped ones."),
]
WeatherFile = Annotated[
    Path | None,
    typer.Option(
        "--weather", metavar="CSV", help="From `adrs floor record`, or a weather station's."
    ),
]
Plot = Annotated[
    Path | None, typer.Option("--plot", metavar="IMAGE", help="Draw it: .png, .svg or .pdf.")
]
EntryFloor = Annotated[
    str | None,
    typer.Option(metavar="LABEL", help="The table's floor that was entered; else the one at 0 m."),
]


@commands.command()
def classify(
    files: Traces, paper: Paper = False, weights: Weights = None, as_json: Json = False
) -> None:
    """Tell indoors from outdoors, for each row of a trace."""
    with failing_as_json(as_json, *files):
        need("floor")
        from adrs.floor import doorways, plain, prediction, trace

        method = doorways.choose_method(paper, weights)

    def states(path: Path) -> dict[str, Any]:
        read = trace.read_trace(path)
        return {**prediction.classify_rows(read, method), "stray_rows": read.strays}

    report(_each(files, states), as_json, plain.state_lines)


@commands.command()
def predict(
    files: Traces,
    floor_height: Annotated[
        float | None, typer.Option(metavar="M", help="From one floor to the next.")
    ] = None,
    building_type: Annotated[
        str | None,
        typer.Option(metavar="TYPE", help="office, residential or, by default, unknown."),
    ] = None,
    building_file: Annotated[
        Path | None,
        typer.Option("--building", metavar="FILE", help="A surveyed table, or from `cluster`."),
    ] = None,
    entry_floor: EntryFloor = None,
    weather_file: WeatherFile = None,
    temperature: Annotated[
        float | None, typer.Option(metavar="CELSIUS", help="Of the air indoors.")
    ] = None,
    paper: Paper = False,
    weights: Weights = None,
    plot: Plot = None,
    as_json: Json = False,
    signal_map: Annotated[
        Path | None, typer.Option("--map", metavar="MAP", help="From `adrs rss build`, for --scan.")
    ] = None,
    scan_file: Annotated[
        Path | None,
        typer.Option(
            "--scan", metavar="CSV", help="Wi-Fi scans, for when the barometer cannot tell."
        ),
    ] = None,
) -> None:
    """Tell where each trace ends: indoors or not, how high, and on which floor."""
    with failing_as_json(as_json, *files):
        need("floor")
        from adrs.floor import doorways, plain, prediction, weather

        if plot and len(files) > 1:
            raise AdrsError("--plot draws one trace at a time")
        building = _building(floor_height, building_type, building_file, entry_floor)
        reference = weather.read_weather(weather_file) if weather_file else None
        method = doorways.choose_method(paper, weights)
        scan = _scan(signal_map, scan_file, len(files))

    def answer(path: Path) -> dict[str, Any]:
        analysis = prediction.analyse(path, building, reference, temperature, method)
        if scan:
            from adrs.floor.wifi import with_wifi

            analysis = replace(analysis, prediction=with_wifi(analysis, scan, building))
        if plot:
            from adrs.floor.plots import plot_trace

            plot_trace(analysis, path.name, plot)
        return analysis.prediction.as_json()

    report(_each(files, answer), as_json, plain.prediction_lines)


@commands.command()
def cluster(
    paths: TraceFolders,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Keep the heights, for `predict --building`."),
    ] = None,
    add: Annotated[bool, typer.Option("--add", help="Add to the visits in --out.")] = False,
    weather_file: WeatherFile = None,
    weights: Weights = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Learn a building's floors from visits through one entrance. Only heights are kept."""
    with failing_as_json(as_json, *paths):
        need("floor")
        from adrs.floor import building_files, clusters, doorways, prediction, trace, weather

        files = trace.trace_files(paths)
        heights = _earlier_visits(out, add)
        reference = weather.read_weather(weather_file) if weather_file else None
        method = doorways.choose_method(False, weights)

    def visit(path: Path) -> dict[str, Any]:
        found = prediction.predict(path, weather=reference, method=method)
        return {"height_m": found.height_m, "left_out": found.unfit_for_learning()}

    visits = _each(files, visit)
    for result in visits:
        if as_json:
            emit(result)
        elif problem := result.get("error") or result["left_out"]:
            complain(f"{result['file']}: {problem}", "error" if "error" in result else "left out")
    usable = [one["height_m"] for one in visits if "error" not in one and not one["left_out"]]
    if not usable:
        raise AdrsError("no trace gave a height to learn from")
    learned = clusters.learn_building(heights + usable)
    _show_building(learned, out, plot, as_json)
    if out:  # last, so that a command that failed can be repeated without counting visits twice
        building_files.save_building(out, learned)
    if any("error" in result for result in visits):
        raise typer.Exit(1)


@commands.command()
def building(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A surveyed table, or from `cluster`.")
    ],
    entry_floor: EntryFloor = None,
    plot: Plot = None,
    as_json: Json = False,
) -> None:
    """Show a building's floors as `predict` reads them."""
    with failing_as_json(as_json, file):
        need("floor")
        from adrs.floor.building_files import load_building

        _show_building(load_building(file, entry_floor), file, plot, as_json)


@commands.command()
def train(
    paths: TraceFolders,
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="For the weights.")],
    lstm: Annotated[
        bool | None,
        typer.Option(help="The paper's LSTM too; by default, if PyTorch is installed."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Train the classifiers on traces with an indoors column."""
    with failing_as_json(as_json, *paths):
        need("floor")
        if lstm:
            need("train")
        from adrs.floor import training, trees, weights

        examples = training.read_examples(paths)

    def keep(path: Path, arrays: dict[str, Any], accuracy: float | None, held: str) -> None:
        weights.save_weights(path, arrays)
        if as_json:
            emit({"file": str(path), "traces": len(examples), "accuracy": accuracy})
        else:
            say(f"{path}: " + (f"{accuracy:.3f} right in {held}" if accuracy else "not scored"))

    out.mkdir(parents=True, exist_ok=True)
    fitted = asdict(training.fit_trees(examples))
    keep(out / trees.FILE, fitted, training.cross_validate(examples), "held-out traces")
    if lstm or (lstm is None and installed("train")):
        from adrs.floor.lstm import FILE
        from adrs.floor.lstm_training import fit_lstm

        network, accuracy = fit_lstm(examples)
        keep(out / FILE, network.arrays, accuracy, "held-out windows of the same traces")
    elif lstm is None:
        complain("the LSTM was not trained, since that needs the train extra", "note")


@commands.command()
def evaluate(
    data: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FOLDER]",
            envvar="ADRS_DATA",
            help="Holds training/, trials/ and clustering/, itself or under floor/.",
        ),
    ] = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="SECTION", help="Can be repeated.")
    ] = None,
    weights: Weights = None,
    as_json: Json = False,
) -> None:
    """Measure the figures, beside the paper's and the targets."""
    need("floor")
    from adrs.floor.evaluation import Material, chosen_sections

    material = Material(data, weights)
    for section in chosen_sections(only or []):
        if section.needs_data and data is None and not only:
            complain(f"{section.name} needs the folder of the paper's traces", "skipped")
            continue
        if section.part and not material.has(section.part) and not only:
            complain(f"{section.name} needs {section.part}/ in that folder", "skipped")
            continue
        figures = list(section.figures(material))
        if as_json:
            for figure in figures:
                emit({"section": section.name, **asdict(figure), "met": figure.met})
            continue
        say(section.title)
        for figure in figures:
            say(f"  {figure.text()}" + {None: "", True: "  ok", False: "  MISSED"}[figure.met])


def _each(files: list[Path], work: Callable[[Path], dict[str, Any]]) -> list[dict[str, Any]]:
    results = []
    for path in files:
        try:
            results.append({"file": str(path), **work(path)})
        except AdrsError as error:
            results.append({"file": str(path), "error": str(error)})
        except OSError as error:  # of writing its plot
            results.append({"file": str(path), "error": f"{error.filename}: {error.strerror}"})
    return results


def _building(
    storey_m: float | None, kind: str | None, file: Path | None, entry_floor: str | None
) -> "Building":
    from adrs.floor.building_files import load_building
    from adrs.floor.buildings import EvenStoreys, typical_building

    if sum(option is not None for option in (storey_m, kind, file)) > 1:
        raise AdrsError("give only one of --floor-height, --building-type and --building")
    if file:
        return load_building(file, entry_floor)
    if entry_floor is not None:
        raise AdrsError("--entry-floor names a floor of the table given with --building")
    return typical_building(kind or "unknown") if storey_m is None else EvenStoreys(storey_m)


def _scan(signal_map: Path | None, reports: Path | None, traces: int) -> "Scan | None":
    if signal_map is None and reports is None:
        return None
    if signal_map is None or reports is None or traces > 1:
        raise AdrsError("--map and --scan go together, with one trace")
    need("rss")
    from adrs.floor.wifi import read_scan

    return read_scan(signal_map, reports)


def _earlier_visits(out: Path | None, add: bool) -> list[float]:
    from adrs.floor.building_files import load_building
    from adrs.floor.clusters import LearnedBuilding

    if add and not out:
        raise AdrsError("--add needs --out")
    if not out or not out.exists():
        return []
    earlier = load_building(out) if add else None
    if not isinstance(earlier, LearnedBuilding):
        problem = "is a surveyed table" if add else "exists; give --add to add visits to it"
        raise AdrsError(f"{out}: {problem}, or choose another name")
    return list(earlier.heights_m)


def _show_building(
    shown: "Survey | LearnedBuilding", file: Path | None, plot: Path | None, as_json: bool
) -> None:
    from adrs.floor.plain import building_lines

    if plot:
        from adrs.floor.plots import plot_building

        plot_building(shown, file.name if file else "Learned floors", plot)
    if as_json:
        emit({"file": str(file) if file else None, **shown.as_json()})
    else:
        for line in building_lines(shown.as_json()):
            say(line)
