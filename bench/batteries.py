"""Algorithm 1 against always using the nearest board, on simulated batteries.

The boards, their readings and the choice are real. What a post and a frame cost is an estimate.
"""

import random
import time
from dataclasses import replace

from adrs.responder.posting import post_message
from adrs.site.batteries import capacity_j
from adrs.site.folder import Site
from adrs.site.model import Battery
from adrs_board.messages.choice import cost_j
from bench.rig import fresh_rig

_BATTERY = Battery(pin=35, capacity_wh=0.05)  # tiny, so that a run takes seconds
_START_PERCENT = (40, 70, 100)
_NEAREST_SHARES = (0.6, 0.3, 0.1)
_FRAME_J = 0.002
_READ_EVERY = 20  # posts; a board measures its battery every 2 s


def accepted_until_one_dies(site: Site, choose: bool) -> int:
    boards = [board.model_copy(update={"battery": _BATTERY}) for board in site.file.board]
    site = replace(site, file=site.file.model_copy(update={"board": boards}))
    full, chance, accepted = capacity_j(_BATTERY), random.Random(0), 0
    left = {b.id: full * percent / 100 for b, percent in zip(boards, _START_PERCENT, strict=True)}
    with fresh_rig(site) as rig:
        building = rig.building
        names = {board.url: board.id for board in building.boards.values()}

        def on_frame(sender: str, _: bytes) -> None:
            left[sender] -= _FRAME_J

        building.air.listener = on_frame
        building.start()
        while min(left.values()) > cost_j(20):
            if accepted % _READ_EVERY == 0:
                for name, joules in left.items():
                    building.boards[name].set_battery(100 * joules / full)
                time.sleep(2.2 * choose)
            nearest = chance.choices(list(names), _NEAREST_SHARES)[0]
            urls = [nearest] + [url for url in names if choose and url != nearest]
            left[names[post_message(urls, {"text": "x" * 20})["url"]]] -= cost_j(20)
            accepted += 1
    return accepted
