"""The version of each format that is kept on a board's flash (docs/protocol.md)."""

CONFIG_FORMAT = 1
STATE_FORMAT = 1
EVENTS_FORMAT = 1
MESSAGES_FORMAT = 1
COPIES_FORMAT = 1
EXPORT_FORMAT = 1
