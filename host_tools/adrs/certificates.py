"""Certificate files, as people save them."""

from pathlib import Path

from cryptography import x509

from adrs import files
from adrs.errors import AdrsError


def read_certificates(path: Path, limit: int) -> list[x509.Certificate]:
    try:
        data = files.read_bytes(path, limit)
        if data.startswith(b"\x30\x82"):
            return [x509.load_der_x509_certificate(data)]
        text = data.decode(files.marked_encoding(data) or "latin-1")
        return x509.load_pem_x509_certificates(text.encode())
    except ValueError as error:
        raise AdrsError(f"{path} holds no certificate in PEM or DER form.") from error
    except AdrsError as error:
        raise AdrsError(f"{path}: {error}") from error
