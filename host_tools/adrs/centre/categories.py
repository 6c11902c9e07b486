"""The eight kinds of report of Lin, Chu, Ku and Liu, and the skills that answer each."""

import re
from typing import Literal, get_args

Category = Literal[
    "emergency",
    "vital_lines",
    "public_health",
    "security_threats",
    "infrastructure_damage",
    "natural_hazard",
    "services_available",
    "other",
]
Skill = Literal["rescue", "medical", "utilities", "security", "engineering", "logistics"]

CATEGORIES: tuple[Category, ...] = get_args(Category)
# The paper leaves the scores to an administrator. These are only a place to start.
FIRST_SCORES = dict(zip(CATEGORIES, (10, 6, 6, 5, 4, 5, 0, 1), strict=True))
FIRST_THRESHOLD = 30
ANSWERED_BY: dict[str, set[Skill]] = {
    "emergency": {"rescue", "medical"},
    "vital_lines": {"utilities"},
    "public_health": {"medical"},
    "security_threats": {"security"},
    "infrastructure_damage": {"engineering"},
    "natural_hazard": {"rescue"},
    "services_available": {"logistics"},
    "other": set(),
}


def slug(name: str) -> str:
    return re.sub(r"[\s_-]+", "_", name.strip().lower())


def categorise(given: str | None, status: str | None) -> str:
    """Someone who is trapped or injured is an emergency, whatever their app calls it."""
    if status in ("trapped", "injured"):
        return "emergency"
    return slug(given) if given and slug(given) in CATEGORIES else "other"
