"""Posts a message to the best of several boards, as the paper's app did."""

import json
import secrets
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from adrs.errors import AdrsError
from adrs.responder.client import BoardClient, Rejected
from adrs_board.messages.choice import ranked


def post_message(addresses: Sequence[str], fields: dict[str, Any]) -> dict[str, Any]:
    """The first address is taken to be the nearest board, whose floor is the default."""
    boards, problems = [BoardClient(address) for address in addresses], []

    def survey(board: BoardClient) -> tuple[float, int, Any]:
        try:
            status = board.ask("/api/status")
            return float(status["energy_j"]), int(status["free_bytes"]), status["floor"]
        except AdrsError as error:
            problems.append(f"{board.url}: {error}")
        except (KeyError, TypeError, ValueError):
            problems.append(f"{board.url}: it does not answer as a board does")
        return 0, 0, None

    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(survey, boards))
    floor = next((floor for _, _, floor in found if floor is not None), None)
    # One id for every attempt, so that a board which stored it but did not say so adds no double.
    message = {"id": secrets.token_hex(8), "floor": floor}
    message |= {"floor_source": "board"} if fields.get("floor") is None else {}
    message |= {name: value for name, value in fields.items() if value is not None}
    size = len(json.dumps(message, ensure_ascii=False).encode(errors="replace"))
    for at in ranked([(energy, free) for energy, free, _ in found], size):
        try:
            return boards[at].ask("/api/messages", message) | {"url": boards[at].url}
        except AdrsError as error:
            if isinstance(error, Rejected) and error.status in (400, 409, 413):
                raise
            problems.append(f"{boards[at].url}: {error}")
    raise AdrsError(
        "\n".join(["no board took the message", *(problems or ["none has the energy and room"])])
    )
