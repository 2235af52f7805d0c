"""Which engine, R or Python, fits each model."""

from collections.abc import Iterable

from mpset.errors import InputError
from mpset.forecasting import r_bridge
from mpset.forecasting.registry import FAMILIES, ModelSpec

R_PACKAGES = tuple(family.r_package for family in FAMILIES.values() if family.r_package)


def families_in_r(engine: str, models: Iterable[ModelSpec]) -> tuple[set[str], list[str]]:
    """The families that R fits, and a note on any choice that was made for the user."""
    capable = {model.family: model.built_in.r_package for model in models if model.built_in.r}
    packaged = {family for family, package in capable.items() if package}
    if engine == "r" and capable:
        if problem := r_bridge.missing_parts(*filter(None, capable.values())):
            raise InputError(f"engine is 'r', but {problem}")
        return set(capable), []
    if engine != "auto" or not packaged:
        return set(), []
    if problem := r_bridge.missing_parts(*R_PACKAGES):
        return set(), [f"engine auto: TAR and STAR are fitted in Python, because {problem}"]
    return packaged, ["engine auto: TAR and STAR are fitted in R, by TSA and tsDyn"]
