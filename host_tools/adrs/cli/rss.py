"""`adrs rss build`, `locate`, `evaluate` and `plot`."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from adrs.cli.options import Json
from adrs.cli.output import complain, emit, failing_as_json, say
from adrs.errors import AdrsError, naming
from adrs.extras import need
from adrs.rss.method import PUBLISHED, Matching, Method

if TYPE_CHECKING:
    from adrs.rss.locator import Locator
    from adrs.rss.reports import Survey

commands = typer.Typer(help="Locate a handset from signal strength.", no_args_is_help=True)


def _argument(name: str, text: str) -> Any:
    return typer.Argument(metavar=name, readable=False, help=text)


def _file(name: str, text: str) -> Any:
    return typer.Option(metavar=name, readable=False, help=text)


MapFile = Annotated[Path, _argument("MAP", "From `adrs rss build`.")]
Transmitters = Annotated[Path | None, _file("CSV", "Where they stand; OpenCelliD's list works.")]
Footprints = Annotated[Path | None, _file("GEOJSON", "The buildings' outlines.")]
Calibration = Annotated[Path | None, _file("CSV", "One route, measured on every survey day.")]
_FOLDS = 5
_LEVELS = "1: outdoor reports; 2: wall losses too; 3: indoor reports too. By default the highest."


def _check_output(path: Path | None, *inputs: Path | None) -> None:
    """Before the work, which can be long."""
    if path is None:
        return
    if path.is_dir() or not path.parent.is_dir():
        raise AdrsError(f"{path}: is a folder, or is in one that does not exist")
    if path.exists() and any(given and given.exists() and path.samefile(given) for given in inputs):
        raise AdrsError(f"{path}: is one of the inputs; write to another file")


def _check_image(path: Path | None, *inputs: Path | None) -> None:
    _check_output(path, *inputs)
    if path:
        from adrs.charts import check_name

        check_name(path)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise AdrsError(f"{path}: cannot be written: {error.strerror}") from error


def _warn(text: str) -> None:
    complain(text, "warning")


@commands.command()
def build(
    survey: Annotated[Path, _argument("SURVEY", "Reports with their positions, as CSV.")],
    out: Annotated[Path, _file("MAP", "The file to write.")],
    transmitters: Transmitters = None,
    footprints: Footprints = None,
    calibration: Calibration = None,
    level: Annotated[int | None, typer.Option(min=1, max=3, help=_LEVELS)] = None,
    as_json: Json = False,
) -> None:
    """Make a signal map from a survey, choosing its settings on held-out parts of it."""
    with failing_as_json(as_json, survey):
        need("rss")
        from adrs.rss import answers, building, inputs, mapfile, progress

        _check_output(out, survey, transmitters, footprints, calibration)
        given = inputs.read_inputs(survey, transmitters, footprints, calibration)
        with progress.bars() as track, naming(survey):
            signals = building.build_map(given.survey, given.place, level, track)
        with _writing(out):
            mapfile.save_map(signals, out)
    record = {"file": str(survey), "map": str(out), "drift_db": given.drift_db}
    if not signals.settings.validation:
        _warn("the survey is too small to check the map on, so its radii are guesses")
    if as_json:
        emit(record | answers.map_record(signals))
    else:
        say("\n".join(answers.map_lines(record | answers.map_record(signals))))


@commands.command()
def locate(
    map_file: MapFile,
    reports: Annotated[Path, _argument("REPORTS", "What handsets heard; - is standard input.")],
    method: Annotated[Method, typer.Option(help="Only weighted gives a radius.")] = Method.WEIGHTED,
    single: Annotated[bool, typer.Option("--single", help="Do not follow sessions.")] = False,
    average: Annotated[
        int, typer.Option(min=1, max=100, help="Average this many of a session's last reports.")
    ] = 1,
    strongest: Annotated[
        int | None,
        typer.Option(
            min=2, max=100, help="How many transmitters the published methods use. 8 by default."
        ),
    ] = None,
    bias: Annotated[
        float,
        typer.Option(metavar="DB", help="How much louder the handset reads than the survey's."),
    ] = 0,
    geojson: Annotated[Path | None, _file("FILE", "Also write the answers as GeoJSON.")] = None,
    as_json: Json = False,
) -> None:
    """Say where each report was made."""
    with failing_as_json(as_json, reports):
        need("rss")
        from adrs.rss import answers, progress, reading
        from adrs.rss.locator import Locator

        if not abs(bias) <= 50:
            raise AdrsError("--bias is from -50 to 50 dB")
        if strongest and method not in PUBLISHED:
            raise AdrsError(f"--strongest is for {', '.join(PUBLISHED)}; {method} uses them all")
        _check_output(geojson, map_file, reports)
        locator = Locator.load(map_file)
        if geojson and locator.map.frame.origin is None:
            raise AdrsError("GeoJSON needs latitude and longitude, and this map has x and y")
        with naming(reports):
            heard = reading.read_reports(reports)
        # Averaged reports overlap, so following them as well would count each many times.
        follow = not single and average == 1
        matching = Matching(method, strongest or Matching.strongest, average, follow, bias)
        with progress.bars() as track:
            fixes = locator.locate_all(heard, matching, track)
    records = answers.fix_records(heard, fixes)
    for record, fix in zip(records, fixes, strict=True):
        if as_json:
            emit({"file": str(reports), **record})
        else:
            say(f"{record['report']}: {answers.fix_sentence(fix)}".replace("\n", " "))
    if geojson:
        with failing_as_json(as_json, reports), _writing(geojson):
            answers.write_geojson(geojson, locator.map.frame, records, fixes)


@commands.command()
def evaluate(
    survey: Annotated[Path, _argument("SURVEY", "A survey to build from or, with --test, a map.")],
    test: Annotated[Path | None, _file("CSV", "Other reports with positions, to score on.")] = None,
    folds: Annotated[
        int | None,
        typer.Option(
            min=2, max=20, help=f"Hold sessions out in this many folds. {_FOLDS} by default."
        ),
    ] = None,
    splits: Annotated[
        Path | None, _file("CSV", "A table of each report's sets, in place of folds.")
    ] = None,
    split: Annotated[
        str, typer.Option(metavar="COLUMN", help="The set in --splits to score on.")
    ] = "test",
    exclude: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="A set not to learn from. Repeatable."),
    ] = None,
    transmitters: Transmitters = None,
    footprints: Footprints = None,
    calibration: Calibration = None,
    level: Annotated[
        list[int] | None, typer.Option(min=1, max=3, help=f"{_LEVELS} Repeatable.")
    ] = None,
    method: Annotated[list[Method] | None, typer.Option(help="Only this one. Repeatable.")] = None,
    plot: Annotated[Path | None, _file("IMAGE", "Also draw the error curves.")] = None,
    as_json: Json = False,
) -> None:
    """Score every method, and five nearest neighbours, on reports that the map has not seen."""
    with failing_as_json(as_json, survey):
        need("rss")
        from adrs.rss import answers, building, evaluation, inputs, mapfile, progress
        from adrs.rss.locator import Locator
        from adrs.rss.splits import divide, read_test

        def trials(track: progress.Track) -> Iterator[tuple["Locator", "Survey"]]:
            if mapfile.is_map(survey):
                if not test or any((transmitters, footprints, calibration, level)):
                    raise AdrsError("a map is scored as it was built: give only --test")
                yield Locator.load(survey), read_test(test)
                return
            given = inputs.read_inputs(survey, transmitters, footprints, calibration)
            parts = divide(given.survey, test, splits, [split, *(exclude or ())], folds or _FOLDS)
            jobs = [(at, *part) for at in sorted(set(level or [0])) for part in parts]
            for at, training, held in track(jobs, "Maps"):
                with naming(survey):
                    signals = building.build_map(training, given.place, at or None, track)
                yield Locator(signals), held

        ways = [way for way in (test, splits, folds) if way]
        if len(ways) > 1 or (not splits and (exclude or split != "test")):
            raise AdrsError(
                "give only one of --folds, --test, or --splits with --split and --exclude"
            )
        _check_image(plot, survey, test, splits, transmitters, footprints, calibration)
        with progress.bars() as track:
            scores = evaluation.evaluate(trials(track), method or tuple(Method), track, _warn)
    summaries = [{"file": str(survey), **score.summary()} for score in scores]
    if as_json:
        for summary in summaries:
            emit(summary)
    else:
        say("\n".join(answers.score_lines(summaries)))
    if plot:
        from adrs.rss.plots import plot_errors

        with failing_as_json(as_json, survey), _writing(plot):
            plot_errors(plot, scores)


@commands.command()
def plot(
    map_file: MapFile,
    out: Annotated[Path, _file("IMAGE", "A .png, .svg or .pdf file to write.")],
    transmitter: Annotated[
        str | None, typer.Option(metavar="NAME", help="By default the strongest in each cell.")
    ] = None,
    floor: Annotated[float | None, typer.Option(help="By default every floor.")] = None,
    published: Annotated[
        bool, typer.Option("--published", help="Draw the published methods' map.")
    ] = False,
    reports: Annotated[
        Path | None, _file("CSV", "Also draw these reports; of a session, only its last.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Draw a map's coverage."""
    with failing_as_json(as_json, map_file):
        need("rss")
        from adrs.rss import plots, progress, reading
        from adrs.rss.locator import Locator

        _check_image(out, map_file, reports)
        locator, fixes = Locator.load(map_file), []
        if reports:
            with naming(reports), progress.bars() as track:
                heard = reading.read_reports(reports)
                located = locator.locate_all(heard, track=track)
            fixes = [located[rows[-1]] for rows in heard.sequences()]
        with _writing(out):
            plots.plot_coverage(out, locator, transmitter, floor, published, fixes)
    if as_json:
        emit({"file": str(map_file), "image": str(out)})
    else:
        say(f"Wrote {out}")
