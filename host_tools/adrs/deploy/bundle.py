"""The files of one board."""

import json

from adrs.deploy.compiler import firmware_modules
from adrs.resources import FIRMWARE_SCRIPTS
from adrs.site.board_config import Network, board_config
from adrs.site.folder import Site
from adrs.site.model import Board


def build_bundle(site: Site, board: Board, network: Network) -> dict[str, bytes]:
    """Each file's content by its path on the board."""
    bundle = {f"lib/{name}": code for name, code in firmware_modules().items()}
    for script in ("boot.py", "main.py"):
        bundle[script] = (FIRMWARE_SCRIPTS / script).read_bytes()
    # MicroPython's json does not join the surrogate pairs that escaping would write.
    config = json.dumps(board_config(site, board, network), ensure_ascii=False)
    bundle["config.json"] = config.encode()
    if network.broker.tls:
        bundle["broker-ca.pem"] = network.broker.ca_pem().encode()
    return bundle
