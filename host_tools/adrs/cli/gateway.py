"""`adrs gateway` and `adrs broker`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from adrs.cli.options import Broker, Json, SiteList, SiteParent, load_sites
from adrs.cli.output import complain, emit, failing_as_json, say


def _sentence(record: dict[str, Any]) -> str:
    subject = record.get("identifier") or record.get("link") or record.get("mail")
    sites = record.get("sites") or []
    where = f" ({', '.join(sites) if len(sites) < 4 else f'{len(sites)} sites'})" if sites else ""
    what = f"{subject} " if subject else ""
    text = f"{record['source']}: {what}{record['decision']}{where}: {record['reason']}"
    return f"{record['time'][:19]}Z  {' '.join(text.split())}"


def gateway(
    folders: SiteList = None,
    parent: SiteParent = None,
    broker: Broker = None,
    feed: Annotated[
        list[str] | None, Option(metavar="URL", help="A feed for every site. Can be repeated.")
    ] = None,
    sources: Annotated[
        list[Path] | None, Option(metavar="FILE", help="[[source]] sections for every site.")
    ] = None,
    state: Annotated[
        Path | None,
        Option(
            metavar="FOLDER",
            help="Where it keeps its memory and audit log. By default, .adrs in the first site.",
        ),
    ] = None,
    heartbeat_seconds: Annotated[
        int, Option(min=1, max=3600, help="Seconds between heartbeats.")
    ] = 60,
    once: Annotated[bool, Option("--once", help="Read each feed and mailbox once.")] = False,
    retire: Annotated[
        bool, Option("--retire", help="Tell the boards to expect no gateway, and exit.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Bring agencies' alerts to the boards: verified, slimmed and signed."""
    import asyncio
    import errno
    import gc
    import signal
    from contextlib import suppress

    from adrs import files
    from adrs.gateway.channels import gather_channels
    from adrs.gateway.service import Gateway
    from adrs.site.sources import source_warnings

    def show(record: dict[str, Any]) -> None:
        with suppress(OSError):  # alerts go on when whoever was reading has left
            if as_json:
                emit(record)
            else:
                say(_sentence(record))

    async def serve() -> bool:
        task = asyncio.current_task()
        assert task
        with suppress(NotImplementedError):  # Windows
            for number in (signal.SIGINT, signal.SIGTERM):
                asyncio.get_running_loop().add_signal_handler(number, task.cancel)
        with suppress(asyncio.CancelledError):
            async with Gateway(sites, channels, broker, folder, show, once) as service:
                if once or retire:
                    return await (service.retire() if retire else service.run_once())
                gc.collect()
                gc.freeze()  # or a collection of all the sites' settings could hold up a warning
                await service.run(heartbeat_seconds)
        return not (once or retire)

    with failing_as_json(as_json, *(folders or [parent or Path()])):
        sites = load_sites(folders, parent)
        channels = (
            [] if retire else list(gather_channels(sites, sources or [], feed or []).values())
        )
        for warning in source_warnings([channel.source for channel in channels]):
            complain(f"{warning.cause}. {warning.fix}", "warning")
        folder = state or (parent or sites[0].folder) / ".adrs"
        try:
            if state:
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            else:
                files.private_folder(folder)
        except OSError as error:  # a disk that is full or has failed must not keep alerts away
            if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EIO):
                raise
        if not asyncio.run(serve()):
            raise Exit(1)


def broker(
    out: Annotated[
        Path, Option(metavar="FOLDER", help="The folder from which Mosquitto will read the files.")
    ],
    folders: SiteList = None,
    parent: SiteParent = None,
    bind: Annotated[
        str,
        Option(metavar="ADDRESS", help="Where the broker listens. 0.0.0.0 lets real boards in."),
    ] = "127.0.0.1",
) -> None:
    """Write a Mosquitto configuration with TLS, and an account and rights for each board."""
    from adrs.deploy.mosquitto import write_configuration

    sites = load_sites(folders, parent)
    for line in write_configuration(sites, out, bind):
        say(line)
