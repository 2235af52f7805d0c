"""One experiment of a checked config, with the views of it that the rules ask for."""

from dataclasses import asdict, dataclass
from typing import Any

from mpset.datasets.ticker_range import wanted_days
from mpset.files import safe_name
from mpset.forecasting.registry import FAMILIES, ModelSpec
from mpset.losses import resolve_loss
from mpset.pipeline.code import own_files
from mpset.pipeline.sources import LOCAL_KEYS, kind_of
from mpset.plugins import import_callable, resolve_ranking
from mpset.seeds import derive_seed

ONLINE_SELECTORS = ("mps", "mcs", "aci", "sharp", "sharp_losses")
_SHARED_SETTINGS = ("alpha", "statistic", "n_boot", "bootstrap", "block_length")


def live_settings(settings: dict[str, Any]) -> dict[str, Any]:
    """Selector arguments, with import paths replaced by the functions that they name."""
    ranking = resolve_ranking(settings.get("ranking"))
    return settings | {"loss": resolve_loss(settings["loss"]), "ranking": ranking}


@dataclass(frozen=True)
class Model:
    spec: ModelSpec
    jobs: int

    @property
    def slug(self) -> str:
        return safe_name(self.spec.name)

    @property
    def identity(self) -> dict[str, Any]:
        """All that decides its forecasts."""
        return asdict(self.spec)

    @property
    def unscaled_identity(self) -> dict[str, Any] | None:
        """A network without input scaling; None for other models."""
        if not self.spec.is_network:
            return None
        return self.identity | {"params": self.spec.params | {"standardise": False}}

    @property
    def code_files(self) -> list[str]:
        path = (
            self.spec.params.get("estimator") if self.spec.family in FAMILIES else self.spec.family
        )
        return own_files(import_callable(path)) if path else []


@dataclass(frozen=True)
class Experiment:
    name: str
    seed: int
    selection: dict[str, Any]
    title: str
    source: dict[str, Any]
    prepare: dict[str, Any]
    models: list[Model]
    evaluation: dict[str, Any]
    selectors: list[str]
    r_check_at: list[int]
    robustness_seeds: int
    n: int | None = None
    tau: int | None = None

    @classmethod
    def from_record(cls, config: dict[str, Any], name: str) -> "Experiment":
        """From a config that `load_config` has completed."""
        entry = config["experiments"][name]
        models = [Model(ModelSpec(**model["spec"]), model["jobs"]) for model in entry["models"]]
        return cls(name, config["seed"], config["selection"], **entry | {"models": models})

    @property
    def kind(self) -> str:
        return kind_of(self.source)

    @property
    def local_file(self) -> str | None:
        return next((self.source[key] for key in LOCAL_KEYS if key in self.source), None)

    @property
    def last_day(self) -> str | None:
        """For a ticker: the last day wanted. It moves on daily until prepare.end has passed."""
        return str(wanted_days(self.prepare).last) if "ticker" in self.source else None

    @property
    def data_seed(self) -> int:
        return derive_seed(self.seed, self.name) if "design" in self.source else 0

    @property
    def loss(self) -> str:
        return self.evaluation["loss"]

    @property
    def schedule(self) -> dict[str, Any] | None:
        """None where no model is fitted."""
        return {k: v for k, v in self.evaluation.items() if k != "loss"} if self.models else None

    @property
    def sizing(self) -> dict[str, Any]:
        return {"n": self.n, "tau": self.tau, "schedule": self.schedule}

    @property
    def has_forecasts(self) -> bool:
        """Whether each period has one forecast from each model, which sharp can then use."""
        return self.kind != "losses" and self.evaluation["period"] == 1

    @property
    def model_identities(self) -> list[dict[str, Any]]:
        return [model.identity for model in self.models]

    def needs_only_losses(self, selector: str) -> bool:
        return selector in ONLINE_SELECTORS and not (selector == "sharp" and self.has_forecasts)

    def settings(self, selector: str) -> dict[str, Any]:
        """The arguments of an online selector, all but tau."""
        method = selector.removesuffix("_losses")
        shared = {key: self.selection[key] for key in _SHARED_SETTINGS}
        return (
            shared
            | self.selection[method]
            | {"method": method, "seed": self.seed, "loss": self.loss}
        )

    @property
    def all_settings(self) -> dict[str, dict[str, Any]]:
        return {selector: self.settings(selector) for selector in ONLINE_SELECTORS}

    @property
    def loss_code(self) -> list[str]:
        return own_files(resolve_loss(self.loss))

    @property
    def selector_code(self) -> list[str]:
        return own_files(*(live_settings(s).get("ranking") for s in self.all_settings.values()))
