"""Small records that the tools keep in a site's work folder."""

from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel

from adrs import files
from adrs.errors import AdrsError

_MAX_BYTES = 4 << 20


class Kept(BaseModel):
    format: Literal[1] = 1

    @classmethod
    def load(cls, path: Path) -> Self:
        if not path.exists():
            return cls()
        try:
            return cls.model_validate_json(files.read_text(path, _MAX_BYTES))
        except ValueError as error:
            raise AdrsError(f"{path} is damaged, or from a newer ADRS. Move it away.") from error

    def save(self, path: Path) -> None:
        files.replace(path, self.model_dump_json().encode())
