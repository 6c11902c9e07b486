"""UTF-8 without chr(), which makes MicroPython keep every distinct character for good."""


def encode_character(code: int) -> bytes:
    if code < 0x80:
        return bytes([code])
    count = 1 if code < 0x800 else 2 if code < 0x10000 else 3
    lead = (0xFF80 >> count) & 0xFF | code >> 6 * count
    return bytes([lead] + [0x80 | code >> 6 * n & 63 for n in range(count - 1, -1, -1)])


def ascii_digits(value: object) -> str:
    """Japanese and Chinese keyboards type digits and a decimal point of their own."""
    text = str(value).encode()
    for code in range(46, 58) if b"\xef\xbc" in text else ():
        text = text.replace(b"\xef\xbc" + bytes([code + 0x60]), bytes([code]))
    return text.decode()
