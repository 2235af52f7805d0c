"""Model families by name, and the specifications that configs write for them."""

import inspect
import re
from dataclasses import dataclass, field
from importlib.util import find_spec
from typing import Any, NamedTuple

from mpset.errors import InputError, check_choice, located, suggest
from mpset.forecasting.protocol import Forecaster
from mpset.plugins import import_callable


class Family(NamedTuple):
    """Classes are named within mpset.forecasting; `needs` are modules that fitting imports."""

    python: str
    r: str | None = None
    r_package: str | None = None
    needs: tuple[str, ...] = ()
    jobs: int = 1


_KERAS = ("keras", "tensorflow")
FAMILIES = {
    "ar": Family("autoregression:Autoregression", "r_models:RAutoregression"),
    "ma": Family("moving_average:MovingAverage", "r_models:RMovingAverage"),
    "tar": Family("threshold:ThresholdAutoregression", "r_models:RThresholdAutoregression", "TSA"),
    "star": Family("smooth_transition:SmoothTransition", "r_models:RSmoothTransition", "tsDyn"),
    "naive": Family("naive:Naive"),
    "seasonal_naive": Family("naive:SeasonalNaive"),
    "ets": Family("state_space:Ets", needs=("statsmodels",)),
    "arima": Family("state_space:Arima", needs=("statsmodels",)),
    "rf": Family("regressors:RandomForest", needs=("sklearn",), jobs=4),
    "sklearn": Family("regressors:LagRegressor", needs=("sklearn",)),
    "vnn": Family("networks:Vanilla", needs=_KERAS),
    "lstm": Family("networks:Lstm", needs=_KERAS, jobs=4),
    "transformer": Family("networks:Transformer", needs=_KERAS, jobs=4),
}
_SHORTHAND = re.compile(
    r"(?P<family>ar|ma)(?P<order>\d+)(?:_poly(?P<poly>\d+))?(?:_harm(?P<harmonics>\d+))?"
)


@dataclass(frozen=True)
class ModelSpec:
    """`family` is a key of FAMILIES, or the import path of the user's class."""

    name: str
    family: str
    params: dict[str, Any] = field(default_factory=dict)
    engine: str = "python"

    @property
    def built_in(self) -> Family:
        return FAMILIES.get(self.family, Family(self.family))

    @property
    def is_network(self) -> bool:
        return "keras" in self.built_in.needs

    def missing_module(self) -> str | None:
        return next((name for name in self.built_in.needs if find_spec(name) is None), None)

    def _class(self) -> Any:
        if self.family not in FAMILIES:
            return import_callable(self.family)
        path = self.built_in.r if self.engine == "r" else self.built_in.python
        return import_callable(f"mpset.forecasting.{path}")

    def defaults(self) -> dict[str, Any]:
        """Every parameter that the class and, through **kwargs, its parents take."""
        found: dict[str, Any] = {}
        for owner in inspect.getmro(self._class())[:-1]:
            parameters = inspect.signature(owner).parameters.values()
            found |= {p.name: p.default for p in parameters if p.kind is not p.VAR_KEYWORD}
            if all(p.kind is not p.VAR_KEYWORD for p in parameters):
                break
        return found

    def build(self) -> Forecaster:
        if self.family in FAMILIES:
            for key in self.params:
                check_choice("parameter", key, self.defaults())
        try:
            forecaster = self._class()(**self.params)
        except TypeError as error:
            raise InputError(str(error)) from None
        if not isinstance(forecaster, Forecaster):
            raise InputError(
                f"{self.family} needs the methods fit(train, seed) and forecast(history, steps); "
                "for a scikit-learn regressor, use `family: sklearn` and `estimator:`"
            )
        return forecaster


def parse_model(entry: str | dict[str, Any]) -> ModelSpec:
    """From a name such as "ar1_poly2_harm1", or a mapping with a name, a family and parameters."""
    params: dict[str, Any] = {"name": entry} if isinstance(entry, str) else dict(entry)
    family = params.pop("class", None) or params.pop("family", None) or params.get("name")
    if family is None:
        raise InputError("a model needs a name, a family or a class")
    name = params.pop("name", family)
    if short := _SHORTHAND.fullmatch(family):
        implied = {key: value for key, value in short.groupdict().items() if value}
        family = implied.pop("family")
        params = {key: int(value) for key, value in implied.items()} | params
    if family not in FAMILIES and not (isinstance(entry, dict) and "class" in entry):
        raise InputError(f"unknown model {family!r}. {suggest(family, [*FAMILIES, 'ar1', 'ma1'])}")
    spec = ModelSpec(name, family, params)
    with located(name):
        if absent := spec.missing_module():
            raise InputError(f"{absent} is not installed; install mpset with the extra `paper`")
        spec.build()
    return spec
