"""The panels that workflow/records/config.yaml lists."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import mpset
from mpset.errors import InputError, check_choice, located
from mpset.library.backtesting import default_tau
from mpset.selection.settings import Settings

SELECTORS = ("mps", "sharp", "shortlist")


@dataclass(kw_only=True)
class Panel:
    title: str
    source: str
    # The arguments of the source's function in panels.py.
    cut: dict[str, Any] = field(default_factory=dict)
    # Whether the methods' defaults were chosen with this panel in view.
    shaped_defaults: bool = False
    # The model that is the source's own combination of the others.
    ensemble: str | None = None
    loss: str
    warmup: int
    alpha: float
    delay: int = 0
    # For MPS.
    bootstrap: str = "block"
    # For the shortlist.
    ahead: int
    tolerance: float

    def settings(self, selector: str) -> Settings:
        own: dict[str, dict[str, Any]] = {
            "mps": {"method": "mps", "bootstrap": self.bootstrap},
            "sharp": {"method": "sharp"},
            "shortlist": {"method": "sharp", "ahead": self.ahead, "tolerance": self.tolerance},
        }
        return Settings(
            alpha=self.alpha,
            tau=default_tau(self.warmup),
            loss=self.loss,
            delay=self.delay,
            missing="absent",
            **own[selector],
        )


def panels_of(config: dict[str, Any]) -> dict[str, Panel]:
    shared = {key: config[key] for key in ("alpha", "tolerance")}
    panels = {}
    for name, entry in config["panels"].items():
        with located(f"panels.{name}"):
            source = check_choice("source", entry.get("source"), config["sources"])
            try:
                panels[name] = Panel(**shared | config["defaults"].get(source, {}) | entry)
            except TypeError as error:
                raise InputError(str(error).replace("Panel.__init__()", "a panel")) from None
            for selector in SELECTORS:
                panels[name].settings(selector)
    return panels


def code_digest() -> str:
    """Of all of mpset. The methods run in minutes, so any change to the code reruns them."""
    files = sorted(Path(mpset.__file__).parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()
