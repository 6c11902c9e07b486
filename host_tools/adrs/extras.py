"""Names the install command when a part's libraries are missing."""

from importlib.util import find_spec

from adrs.errors import AdrsError

_MODULES = {
    "floor": ("numpy", "scipy", "sklearn", "hmmlearn", "matplotlib"),
    "rss": ("numpy", "scipy", "sklearn", "pyproj", "shapely", "matplotlib"),
    "crash": ("numpy", "scipy", "sklearn", "hmmlearn", "dtaidistance", "matplotlib"),
    "centre": (
        "fastapi",
        "uvicorn",
        "sqlalchemy",
        "alembic",
        "ortools",
        "osmium",
        "scipy",
        "shapely",
        "xstatic",
    ),
    "train": ("torch",),
}


def installed(extra: str) -> bool:
    return all(find_spec(module) for module in _MODULES[extra])


def how_to_install(extra: str) -> str:
    return f"In the ADRS folder, run: pip install '.[{extra}]'"


def need(extra: str) -> None:
    if not installed(extra):
        raise AdrsError(f"this needs the {extra} extra. {how_to_install(extra)}")
