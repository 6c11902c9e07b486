"""The files of one board."""

from adrs.deploy.compiler import firmware_modules
from adrs.deploy.pages import page_files
from adrs.resources import FIRMWARE_SCRIPTS
from adrs.site.board_config import Network, authority_files, board_config, board_json, policy_config
from adrs.site.folder import Site
from adrs.site.model import Board


def build_bundle(site: Site, board: Board, network: Network) -> dict[str, bytes]:
    """Each file's content by its path on the board."""
    bundle = {f"lib/{name}": code for name, code in firmware_modules().items()}
    for script in ("boot.py", "main.py"):
        bundle[script] = (FIRMWARE_SCRIPTS / script).read_bytes()
    bundle["config.json"] = board_json(board_config(site, board, network))
    bundle["policy.json"] = board_json(policy_config(site.file))
    return bundle | page_files() | authority_files(network.broker)
