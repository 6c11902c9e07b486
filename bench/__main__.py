"""Prints every figure beside its target, and fails if one is missed. Arguments pick parts."""

import os
import platform
import sys
import tempfile
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from statistics import median, quantiles

from adrs.deploy.bundle import build_bundle
from adrs.micropython import HEAP_KB
from adrs.site.board_config import real_network
from adrs.site.folder import Site, init_site, load_site
from bench import batteries, centre, crash, floor, gateway, latency, memory, phones, rss
from bench.library import write_library
from bench.lines import DATA, Line
from bench.parsing import time_parsers
from bench.samples import warning
from bench.soak import soak
from tools import mosquitto

PARSE_RATIO = 10
PIN_RATIO = 3
LIVE_KB = 130
LOADED_MS = 50
SOAK_ALERTS = 10_000
FLAT_KB = 1
FAN_OUT_S = 2
RELAYED_AT_LEAST = 99
SIZES = {"8 KB": 8 << 10, "80 KB": 80 << 10, "1 MB": 1 << 20}


def _parsing(folder: Path, site: Site) -> Iterator[Line]:
    yield f"Our whole parse against stock xmltok's tokenizing (target {PARSE_RATIO}x)", None
    sample = folder / "sample.xml"
    sample.write_bytes(warning(SIZES["8 KB"]))
    [(ours, stock)] = time_parsers(folder, site, [sample])
    text = f"  made-up 8 KB warning: {ours / 1e3:.2f} ms against {stock / 1e3:.1f} ms"
    yield f"{text}, {stock / ours:.1f}x", stock / ours >= PARSE_RATIO
    real = sorted((DATA / "cap/alerts").glob("*.xml"))
    if not real:
        yield "  real alerts: skipped, since ADRS_DATA names no folder with cap/alerts", None
        return
    times = list(time_parsers(folder, site, real))
    ratios = [stock / ours for ours, stock in times]
    total = sum(stock for _, stock in times) / sum(ours for ours, _ in times)
    text = f"  the {len(times)} of {len(real)} real alerts that it can read: {total:.1f}x in total"
    spread = f"median {median(ratios):.1f}x, least {min(ratios):.1f}x"
    yield f"{text}, {spread}", total >= PARSE_RATIO


def _latency(folder: Path, site: Site) -> Iterator[Line]:
    yield f"Publish to pin, 8 KB, {latency.ROUNDS} alerts each (target {PIN_RATIO}x)", None
    for serving in (False, True):
        ours, stock = (
            quantiles(times, n=100) for times in latency.time_to_pin(folder, site, serving)
        )
        yield "  just after an HTTP request (no target)" if serving else "  waiting board", None
        for name, at in (("p50", 49), ("p99", 98)):
            ratio = stock[at] / ours[at]
            text = f"{ours[at] * 1e3:.1f} ms signed against {stock[at] * 1e3:.1f} ms unsigned"
            judged = name == "p50" and not serving
            yield f"    {name}: {text}, {ratio:.1f}x", ratio >= PIN_RATIO if judged else None


def _memory(site: Site) -> Iterator[Line]:
    yield f"Heap (targets: {LIVE_KB} KB live, {HEAP_KB} KB at the peak)", None
    for name, size in SIZES.items():
        live = memory.live_after(site, size) / 1024
        peak = memory.smallest_heap_kb(site, size)
        text = f"  {name} alert: {live:.1f} KB live, {peak} KB at the peak"
        yield text, live <= LIVE_KB and peak <= HEAP_KB
    reading, serving, hardware = (n / 1024 for n in memory.live_when_full(site))
    text = f"  every list full: {reading:.1f} KB live, or {serving:.1f} KB when serving a page"
    yield text, max(reading, serving) <= LIVE_KB
    yield f"  simulated hardware, counted in the peak only: {hardware:.1f} KB", None


def _messages(site: Site) -> Iterator[Line]:
    yield "The message board", None
    stored, sent = phones.papers_experiment(site)
    yield (
        f"  1 to 4 connections, 10 to 30 bytes, no retry: {stored} of {sent} stored",
        stored == sent,
    )
    delays, again, stored, sent, retries = phones.under_load(site)
    text = f"  {phones.PHONES} phones and 4 stalled or slow: {stored} of {sent} stored once"
    yield f"{text}, after {retries} retries", stored == sent
    p50, p99 = (quantiles(delays, n=100)[at] * 1e3 for at in (49, 98))
    text = f"  publish to pin meanwhile, {len(delays)} alerts: p50 {p50:.1f} ms, p99 {p99:.1f} ms"
    yield f"{text} (target {LOADED_MS})", p99 < LOADED_MS
    yield f"    slowest {max(delays) * 1e3:.0f} ms; {again} tried again for lack of memory", None
    exported, heap = phones.export_heap(site)
    met = exported == phones.STORED and heap <= LIVE_KB * 1024
    yield f"  export of {exported} messages: at most {heap / 1024:.1f} KB live", met
    chosen, nearest = (batteries.accepted_until_one_dies(site, choose) for choose in (True, False))
    text = (
        f"  accepted until a simulated battery dies: {chosen} by Algorithm 1, {nearest} by nearest"
    )
    yield text, chosen > nearest


def _gateway(site: Site) -> Iterator[Line]:
    yield "The gateway", None
    times = quantiles(gateway.push_to_pin(site), n=100)
    p50, p99 = times[49] * 1e3, times[98] * 1e3
    yield f"  push to pin, 8 KB, {gateway.PUSHES} alerts: p50 {p50:.1f} ms, p99 {p99:.1f} ms", None
    if mosquitto.PROGRAM:
        lasts = gateway.fan_out(site)
        text = f"  last of {gateway.SITES} sites: median {median(lasts):.2f} s"
        text += f", worst {max(lasts):.2f} s"
        yield f"{text} of {len(lasts)} alerts (target {FAN_OUT_S})", max(lasts) <= FAN_OUT_S
    else:
        yield f"  {gateway.SITES} sites: skipped, since Mosquitto is not installed", None
    delays = gateway.relayed(site)
    text = f"  relayed over two hops at {gateway.LOSS:.0%} loss: {len(delays)} of {gateway.RELAYED}"
    spread = f"median {median(delays) * 1e3:.0f} ms, slowest {max(delays) * 1e3:.0f} ms"
    yield f"{text}, {spread}", len(delays) >= RELAYED_AT_LEAST


def _soak(site: Site) -> Iterator[Line]:
    yield f"Soak: {SOAK_ALERTS} alerts, with resets and half as many posts", None
    result = soak(site, "lobby", SOAK_ALERTS)
    text = f"  {result.acted} acted, {result.stored} stored, {len(result.mishaps)} mishaps"
    yield text, (result.acted, 2 * result.stored, result.mishaps) == (SOAK_ALERTS, SOAK_ALERTS, [])
    text = f"  the ticks wrapped by alert {result.wrapped_after}"
    yield text, 0 < result.wrapped_after < SOAK_ALERTS
    half = len(result.heap) // 2
    early, late = (median(part) / 1024 for part in (result.heap[:half], result.heap[half:]))
    text = f"  live heap, median of each half: {early:.1f} and {late:.1f} KB"
    yield f"{text} (target: {FLAT_KB} KB apart)", abs(late - early) <= FLAT_KB


def _bundle(site: Site) -> Iterator[Line]:
    files = build_bundle(site, site.board("lobby"), real_network(site))
    code = sum(len(content) for name, content in files.items() if name.endswith(".mpy"))
    total = sum(map(len, files.values()))
    yield (
        f"Bundle: {len(files)} files, {total / 1024:.0f} KB, {code / 1024:.0f} of it bytecode",
        None,
    )


def main() -> None:
    missed = False
    with tempfile.TemporaryDirectory(prefix="adrs-") as scratch:
        folder = Path(scratch)
        init_site(folder)
        site = load_site(folder)
        write_library(folder)
        broker = "Mosquitto" if mosquitto.PROGRAM else "the embedded broker"
        print(f"Unix-port MicroPython, {platform.machine()}, {os.cpu_count()} cores, {broker}")
        parts = {
            "parse": _parsing(folder, site),
            "pin": _latency(folder, site),
            "heap": _memory(site),
            "messages": _messages(site),
            "gateway": _gateway(site),
            "soak": _soak(site),
            "bundle": _bundle(site),
            "centre": centre.lines(),
            "floor": floor.lines(),
            "rss": rss.lines(),
            "crash": crash.lines(),
        }
        for text, met in chain(*(parts[name] for name in sys.argv[1:] or parts)):
            print(text + {None: "", True: "  ok", False: "  MISSED"}[met], flush=True)
            missed = missed or met is False
    sys.exit(missed)


if __name__ == "__main__":
    main()
