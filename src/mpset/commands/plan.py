"""What a state remembers for later nights: how its table is read, and how a new series starts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from mpset.errors import InputError
from mpset.library.tracker import Tracker
from mpset.selection.methods import Traits
from mpset.selection.settings import Settings
from mpset.tables.reading import ReadOptions, Record


@dataclass
class Plan:
    """The same in every file of a folder. All but `reading` is for a series that joins later."""

    reading: dict[str, Any]
    warmup: int
    tau: int
    bootstrap: str
    usual_models: int
    usual_delay: int

    @classmethod
    def like(
        cls, settings: Settings, traits: Traits, reading: dict[str, Any], warmup: int | None = None
    ) -> Self:
        own = settings.tau, settings.bootstrap, traits.usual_models, traits.usual_delay
        return cls(reading, warmup or settings.tau, *own)

    @classmethod
    def of(cls, tracker: Tracker) -> Self:
        """A selector from the library, or from release 1.0, has none saved."""
        if (saved := tracker.remembered.get("plan")) is not None:
            return cls(**saved)
        return cls.like(tracker.settings, tracker.traits, {})

    def keep_in(self, tracker: Tracker, series: str | None) -> bool:
        """Returns whether that changed the tracker."""
        kept = {"plan": vars(self), "series": series}
        changed = any(tracker.remembered.get(name) != value for name, value in kept.items())
        tracker.remembered |= kept
        return changed

    @property
    def from_select(self) -> bool:
        return "learned" in self.reading

    def with_flags(self, flags: ReadOptions) -> Self:
        """A state that `select` did not tell how to read its table learns it from `update`."""
        if self.from_select:
            self._check_same_question(flags)
            return self
        return replace(self, reading=ReadOptions.among(self.reading).overridden_by(flags).given())

    def _check_same_question(self, flags: ReadOptions) -> None:
        saved = ReadOptions.among(self.reading)
        made_with = None
        if flags.horizon not in (None, saved.horizon):
            made_with = "no --horizon" if saved.horizon is None else f"--horizon {saved.horizon}"
        elif flags.by and saved.by and _folded(flags.by) != _folded(saved.by):
            made_with = " ".join(f"--by {column}" for column in saved.by)
        for column, values in saved.filters().items():
            asked = flags.filters().get(column, values)
            if set(asked) != set(values) and column not in (saved.by or ()):
                made_with = " ".join(f"--where {column}={value}" for value in values)
        if made_with:
            raise InputError(
                f"the state was made with {made_with}, and other rows would not compare with "
                "those counted; leave the option out, or make a second state with `mpset select`"
            )

    def options(self, flags: ReadOptions, template: Tracker) -> ReadOptions:
        """How to read tonight's table."""
        saved = ReadOptions.among(self.reading)
        if not self.from_select:
            # A night's few rows must not make a known model look like a counter or a constant.
            models = [str(model) for model in template.models]
            # Labels such as "2018 Jan" were counted as text by release 1.0, and must stay so.
            labels = {"labels": "text"} if template.log.kind == "text" else {}
            known = ReadOptions(keep=models, learned=labels)
            saved = known.overridden_by(saved)
        return saved.overridden_by(flags).overridden_by(
            ReadOptions(where=saved.filters() | flags.filters() or None)
        )

    def start(self, settings: Settings, record: Record) -> Tracker:
        """An empty selector for a new series. Its first `warmup` periods will get no set."""
        models = max(self.usual_models, int(record.present[0].sum()))
        traits = Traits(models, self.usual_delay, record.quantiles)
        settings = replace(settings, tau=self.tau, bootstrap=self.bootstrap)
        tracker = Tracker(settings, traits, record.models)
        tracker.remembered["warmup"] = self.warmup
        return tracker


def warmup_of(tracker: Tracker) -> int:
    """Of a series that `Plan.start` began. Any other finished its warm-up before it was saved."""
    return tracker.remembered.get("warmup", 0)


def _folded(columns: Sequence[str]) -> list[str]:
    return [column.casefold().strip() for column in columns]
