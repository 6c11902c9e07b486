"""Which modules of the compact build stay on flash until they are used. The linker reads this."""

# By the name of its file, the modules of each overlay. It also gets what only they import.
# A name of over 10 letters costs heap, and each file takes at least 4 KB of flash.
OVERLAYS = {
    "reader": ("alerts.rules",),
    "server": ("compact.server",),
    "messages": ("messages.store", "messages.replication"),
    "portal": ("web.portal", "web.banner", "web.own_case"),
    "posts": ("web.posts", "messages.posting"),
    "responder": ("web.responder",),
    "triage": ("web.responder_page", "web.cards", "compact.triage", "messages.noting"),
    "export": ("web.export",),
    "typed": ("messages.typed",),
    "incident": ("incident_keeper",),
    "starting": ("boot_report", "identity", "trash"),
    "supplies": ("power", "radio_restart"),
    "station": ("hardware.station",),
    "connect": ("uplink.connect", "uplink.topics"),
    "tls": ("uplink.tls",),  # apart, because MicroPython's `ssl` stays once it is imported
    "commands": ("commands.handler",),
    "resets": ("commands.radio_reset",),
    "bulletins": ("peers.bulletins",),
    "copying": ("messages.scheduling",),
    "drill": ("commands.drill",),
    "update": ("commands.update",),
    "endings": ("endings",),
    "eviction": ("alerts.eviction",),
    "reasons": ("alerts.reasons",),
    "offering": ("peers.offering",),
    "fetching": ("peers.fetching",),
    "relay": ("peers.relay", "compact.relay_storage"),
    "forwarding": ("uplink.forwarding",),
    "sharing": ("pressure.sharing",),
    "sampler": ("pressure.sampler",),
    "locator": ("pressure.locator",),
    "status": ("status",),
}

# These stay loaded until another of them needs the room. The rest are loaded for each call.
KEPT = ("reader", "server", "messages", "portal", "posts", "responder", "triage")

# Where making an object of an overlay's class makes a stand-in for it. `app` is this folder's.
WIRING = ("wiring", "app")
