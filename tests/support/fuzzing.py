"""Seeded damage. ADRS_FUZZ=50 runs fifty times as many cases, beginning with the same ones."""

import os
import random

ROUNDS = int(os.environ.get("ADRS_FUZZ", "1"))
_AWKWARD = (
    b"\0", b"\xff", b"\xff" * 4, b"\x7f\xc0\0\0", b"\x80", b"\xc0\x0c", b"\xed\xa0\x80", b"\n",
    b" ", b"-", b"-1", b"0", b"9" * 30, b"1e999", b"nan", b"null", b"[]", b"{}", b'""', b'"', b",",
    b"<", b"&",
)  # fmt: skip


def mutate(chance, data):
    for _ in range(chance.choice((1, 1, 2, 5))):
        at, span = chance.randrange(len(data) + 1), chance.choice((0, 1, 1, 2, 4, 20, len(data)))
        elsewhere = chance.randrange(len(data) + 1)
        patch = chance.choice(
            (b"", chance.randbytes(span % 30 or 1), chance.choice(_AWKWARD), data[elsewhere:][:40])
        )
        data = data[:at] + patch + data[at + span :]
    return data


def cases(samples, count):
    """Never one of the samples itself."""
    chance = random.Random(0)
    for _ in range(count * ROUNDS):
        if (data := mutate(chance, chance.choice(samples))) not in samples:
            yield data
