"""Which column plays which role, from the options and else from the columns' names."""

from dataclasses import dataclass, field

from mpset.errors import InputError
from mpset.tables import names
from mpset.tables.reader import Table
from mpset.tables.suspects import DATES, suspects_by_name
from mpset.tables.text import distinct, listing
from mpset.tables.time_column import holds_dates, holds_periods, holds_text, holds_whole_numbers


@dataclass
class Layout:
    """A wide table has a column for each model. A long one names the model in each row."""

    by: list[str]
    filtered: list[str]
    time: str | None = None
    cutoff: str | None = None
    horizon: str | None = None
    actual: str | None = None
    model: str | None = None
    quantile: str | None = None
    # A wide table's models, or a long table's one column of values.
    values: list[str] = field(default_factory=list)
    # The columns that are not taken as models, each with the reason.
    left_out: dict[str, str] = field(default_factory=dict)
    holds_forecasts: bool = False

    @property
    def taken(self) -> list[str]:
        single = (self.time, self.cutoff, self.actual, self.model, self.quantile)
        return [*self.by, *self.filtered, *(name for name in single if name is not None)]


def series_columns(table: Table) -> list[str]:
    if table.options.by is not None:
        return table.find_all(table.options.by)
    return table.called(names.SERIES)[:1]


def find_layout(table: Table) -> Layout:
    options = table.options
    filtered = [found[0] for name in options.filters() if (found := table.matches(name))]
    layout = Layout(series_columns(table), filtered)
    given = [options.time, options.cutoff, options.model_column, options.value]
    given += [] if options.truth is not None else [options.actual]
    reserved = {column for name in given for column in table.find_all(name)}
    reserved |= {column for name in options.keep or [] for column in table.matches(name)}

    def called(known: tuple[str, ...]) -> list[str]:
        return [name for name in table.called(known) if name not in reserved | {*layout.by}]

    labelling = [name for name in called(names.MODEL) if holds_text(table.cells[name])]
    layout.model = _first(table.find_all(options.model_column) or labelling)
    if layout.model and not (options.model_column or options.value) and _is_wide(table, layout):
        layout.model = None
    if layout.model:
        layout.quantile = _first(called(names.QUANTILE))
    elif options.value and not options.remembered:
        raise InputError("--value is for long tables; name the models' column with --model-column")
    cutoffs = [name for name in called(names.CUTOFF) if holds_periods(table.cells[name], True)]
    layout.cutoff = _first(table.find_all(options.cutoff) or called(("cutoff",)) or cutoffs)
    layout.horizon = _first(
        [
            name
            for name in table.called(names.HORIZON)
            if name not in reserved and holds_whole_numbers(table.cells[name])
        ]
    )
    _find_time(table, layout)
    outcomes = [name for name in called(names.OUTCOME) if not holds_text(table.cells[name])]
    _find_values(table, layout, [name for name in outcomes if name not in layout.taken])
    return layout


def _first(columns: list[str]) -> str | None:
    return columns[0] if columns else None


def _is_wide(table: Table, layout: Layout) -> bool:
    """A column such as "method" that says the same in every row may only be a remark."""
    if table.called((*names.FORECAST, "value", *names.QUANTILE)):
        return False
    others = [name for name in table.named() if not names.may_have_a_role(name)]
    return len(others) > 1 and len(distinct(table.cells[layout.model])[1]) == 1


def _find_time(table: Table, layout: Layout) -> None:
    layout.time = time = table.time_column(*layout.by, layout.model, layout.cutoff, layout.quantile)
    if layout.cutoff is not None and not table.find_all(table.options.time):
        cutoffs = table.cells[layout.cutoff]
        if time is None or not (
            holds_dates(table.cells[time])
            or (names.folded(time) in names.TIME and time != "step" and not holds_dates(cutoffs))
        ):
            # A table of scores may have a row for each cutoff, and no other time.
            layout.time = _first(table.called(("ds", "date", "period"))) or layout.cutoff
    if layout.time == layout.cutoff:
        layout.cutoff = None
    if layout.model and layout.time is None:
        raise InputError("a long table needs a column of periods; name it with --time")


def _find_values(table: Table, layout: Layout, outcomes: list[str]) -> None:
    options = table.options
    wanted = options.actual is not None or options.truth is not None
    if options.truth is None:
        layout.actual = _first(table.find_all(options.actual))
    candidates = table.named(*layout.taken)
    layout.left_out = suspects_by_name(table, candidates, wanted)
    candidates = [name for name in candidates if name not in layout.left_out]
    if layout.model:
        layout.values = [_value_column(table, [n for n in candidates if n not in outcomes])]
        layout.left_out = {k: why for k, why in layout.left_out.items() if why == DATES}
        expected = not names.SCORE.fullmatch(names.folded(layout.values[0]))
    else:
        expected = layout.cutoff is not None or bool(layout.by and table.called(("ds",)))
    if not options.errors and options.truth is None and layout.actual is None:
        layout.actual = _first(outcomes) if wanted or expected else None
    layout.holds_forecasts = wanted or layout.actual is not None
    if layout.holds_forecasts and options.errors:
        raise InputError(
            "--errors is for a table of errors, so it goes without --actual or --truth"
        )
    if not layout.model:
        layout.left_out.pop(layout.actual or "", None)
        layout.values = [name for name in candidates if name != layout.actual]
        if not layout.values:
            left = f"; not taken as models: {listing(layout.left_out)}" if layout.left_out else ""
            raise InputError(f"there is no column for any model{left}")
    elif not layout.holds_forecasts and not options.errors:
        (value,) = layout.values
        if expected and (layout.quantile or names.folded(value) in names.FORECAST):
            raise InputError(
                f"column {value!r} holds forecasts, but there are no outcomes; name their column "
                "with --actual, or their file with --truth"
            )


def _value_column(table: Table, candidates: list[str]) -> str:
    if given := table.find_all(table.options.value):
        return given[0]
    numeric = [name for name in candidates if not holds_text(table.cells[name])]
    labels = names.SELDOM_A_MODEL | {*names.TASK}
    numeric = [name for name in numeric if names.folded(name) not in labels]
    known = [name for name in table.called((*names.FORECAST, "value")) if name in numeric]
    if len(known or numeric) != 1:
        raise InputError(
            f"this table is long, with a row for each model; name its column of losses or "
            f"forecasts with --value (one of: {listing(known or numeric or candidates, 30)})"
        )
    return (known or numeric)[0]
