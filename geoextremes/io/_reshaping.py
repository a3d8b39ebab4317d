"""A dated table: to one step, to a column for each station, and joined with others."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from geoextremes._alerts import warn
from geoextremes._parameters import as_list, check_choice
from geoextremes._tables.dates import usual_step
from geoextremes.exceptions import DataWarning
from geoextremes.io._calendars import model_dates
from geoextremes.io._options import Findings, Options, listed, option
from geoextremes.io._packing import check_size

AGGREGATES = ("max", "mean", "min", "sum")
_UNITS = {"d": "D", "day": "D", "daily": "D", "h": "h", "hour": "h", "hourly": "h", "minute": "min"}
_PERIODS = {"W": "w week weekly", "M": "m ms me month monthly", "Y": "y ys ye year yearly"}
_DAY = pd.Timedelta(days=1)


@dataclass(frozen=True)
class Table:
    """A frame, with the ``local`` time of each row if its index is in UTC, and its ``calendar``."""

    frame: pd.DataFrame
    local: pd.DatetimeIndex | None = None
    calendar: str | None = None

    @property
    def is_dated(self) -> bool:
        """Whether the rows have dates."""
        return isinstance(self.frame.index, pd.DatetimeIndex)

    @property
    def clock(self) -> pd.DatetimeIndex:
        """Each row's time as the file wrote it."""
        return self.frame.index if self.local is None else self.local

    @property
    def step(self) -> pd.Timedelta:
        """The time from one date to the next where none is absent; NaT if there is only one."""
        pauses = np.diff(np.unique(self.clock.as_unit("us").asi8))
        return pd.Timedelta(microseconds=usual_step(pauses)) if len(pauses) else pd.NaT

    def in_order(self) -> "Table":
        """Return the rows oldest first."""
        if self.frame.index.is_monotonic_increasing:
            return self
        order = np.argsort(self.frame.index.asi8, kind="stable")
        local = None if self.local is None else self.local[order]
        return replace(self, frame=self.frame.iloc[order], local=local)

    def finished(self) -> pd.DataFrame:
        """Return the frame, with dates of its own calendar."""
        if self.calendar is None or not self.is_dated:
            return self.frame
        return self.frame.set_axis(model_dates(self.frame.index, self.calendar))


def to_step(
    table: Table, stations: pd.Categorical | None, options: Options, findings: Findings
) -> tuple[Table, pd.Categorical | None]:
    """Return one row for each step and station. Days and longer steps go by the file's clock."""
    frame = table.frame
    ways = as_list(options.aggregate)
    if options.step is None or not ways:
        raise ValueError(
            f"{option('step')} and {option('aggregate')} go together, as in D and max, for each "
            "day's highest value."
        )
    if len(ways) not in (1, frame.shape[1]):
        raise ValueError(f"Give one {option('aggregate')}, or one for each of {list(frame)}.")
    for way in ways:
        check_choice("aggregate", way, AGGREGATES)
    starts, local = _starts(table, options.step)
    groups = frame.groupby([starts] if stations is None else [starts, stations], observed=True)
    pairs = list(zip(frame, ways * (frame.shape[1] // len(ways)), strict=True))
    counts = groups.count()
    reduced = pd.DataFrame({name: groups[name].agg(way) for name, way in pairs}).where(counts > 0)
    findings.facts["step"] = f"{options.step}, by {' and '.join(ways)}"
    thin = ((counts > 0) & (counts < counts[counts > 0].median() / 2)).any(axis="columns").sum()
    if thin:
        findings.note(f"Kept {thin} step(s) that have under half the usual number of values.")
    _note_changing_readings(table, starts, stations, findings)
    summed = [name for name, way in pairs if way == "sum"]
    # Months differ in length by a tenth, and days by an hour, with nothing missing.
    usual = np.maximum(0.9 * counts[summed].median().to_numpy(), groups.size().to_numpy()[:, None])
    if short := int(((counts[summed] > 0) & (counts[summed] < usual)).any(axis="columns").sum()):
        findings.note(f"The sums of {short} step(s) are of fewer values than usual.")
    dates = reduced.index.get_level_values(0).rename("date")
    if local is not None:
        local = pd.DatetimeIndex(pd.Series(local).groupby(starts).first().loc[dates])
    which = None if stations is None else reduced.index.get_level_values(1).array
    return replace(table, frame=reduced.set_axis(dates), local=local), which


def _note_changing_readings(
    table: Table, starts: pd.DatetimeIndex, stations: pd.Categorical | None, findings: Findings
) -> None:
    """Say so if the readings that make up a step change from one year on, in number or in time."""
    has_value = table.frame.notna().any(axis="columns").to_numpy()
    lags = pd.Series((table.clock - starts.tz_localize(None)).total_seconds() / 3600)[has_value]
    keys = [starts[has_value]] + ([] if stations is None else [stations[has_value]])
    steps = lags.groupby(keys, observed=True).agg(["size", "mean"])
    years = steps.groupby(steps.index.get_level_values(0).year)
    # A year with only a few steps, at either end of the record, may hold parts of them.
    usual = years.median()[years.size() >= years.size().median() / 2]
    if len(usual) < 2:
        return
    counts, hours = usual["size"], usual["mean"]
    # Months differ in length by a tenth, and summer time moves a reading by an hour.
    changed = np.abs(np.log(counts / counts.iloc[0])) > 0.15
    changed |= np.abs(hours - hours.iloc[0]) > max(1.5, 0.1 * hours.iloc[0])
    if changed.any():
        year = changed.idxmax()
        before = counts.iloc[0]
        after = counts[year]
        how = "in time" if after == before else f"from {before:g} to {after:g} in a step"
        findings.note(
            f"The readings change in {year}, {how}. That alone can look like a trend, so keep "
            "only the hours that every year has."
        )


def _starts(table: Table, step: str) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex | None]:
    """Return the start of each row's step, and that by the file's clock if it is in UTC."""
    count, unit = re.findall(r"(?s)\s*(\d*)\s*(.*)", str(step))[0]
    period = next((p for p, names in _PERIODS.items() if unit.lower() in names.split()), None)
    if period and count in ("", "1") and table.calendar is None and unit not in ("m", "ms"):
        return table.clock.to_period(period).to_timestamp().as_unit("us"), None
    try:
        length = pd.Timedelta(f"{count or 1}{_UNITS.get(unit.lower().removesuffix('s'), unit)}")
    except ValueError:
        length = pd.NaT
    if period or not unit or not length >= pd.Timedelta(seconds=1):
        raise ValueError(
            f"{option('step')} must be a length such as 30min, h, 6h or D; or, on the real "
            f"calendar, W, M or Y; got {step!r}."
        )
    if length < 0.9 * table.step:
        raise ValueError(
            f"The rows are {table.step} apart, and {option('step')} {step!r} is shorter. Choose "
            "the step of the coarsest file."
        )
    if table.local is None or length >= _DAY:
        return table.clock.floor(length), None
    starts = table.frame.index.floor(length)
    return starts, table.local - (table.frame.index - starts)


def to_columns(table: Table, stations: pd.Categorical, name: str) -> Table:
    """Turn a row for each station and date into a column for each station."""
    frame = table.frame
    row, dates = pd.factorize(frame.index, sort=True)
    labels = list(stations.categories)
    cell = row * len(stations.categories) + stations.codes
    check_size(8 * len(dates) * len(labels) * frame.shape[1], f"would, by {name!r}, hold")
    if (repeated := pd.Index(cell).duplicated()).any():
        first = np.argmax(repeated)
        raise ValueError(
            f"{repeated.sum()} row(s) repeat a station and a date, first {stations[first]!r} on "
            f"{frame.index[first]}. Remove them, or combine them with {option('step')}."
        )
    wide = np.full((len(dates) * len(labels), frame.shape[1]), np.nan)
    wide[cell] = frame.to_numpy()
    names = [f"{s} {c}" if frame.shape[1] > 1 else s for s in labels for c in frame]
    example = np.empty(len(dates), np.intp)
    example[row] = np.arange(len(row))
    local = None if table.local is None else table.local[example]
    frame = pd.DataFrame(wide.reshape(len(dates), -1), dates.rename("date"), names)
    return replace(table, frame=frame, local=local)


def join(tables: dict[str, Table]) -> Table:
    """Keep the dates that all the tables share: by calendar day, if that keeps more daily rows."""
    for name, table in tables.items():
        if not table.is_dated or table.frame.index.has_duplicates:
            repeats = table.frame.index[table.frame.index.duplicated()].unique()
            days = listed([str(date).removesuffix(" 00:00:00") for date in repeats], 3)
            fault = f"{days} come(s) more than once" if len(repeats) else "it has none"
            raise ValueError(
                f"{name}: Files are joined on time, so each row needs a date of its own, and "
                f"{fault}. Remove any repeat, or see "
                f"{option('date_column')}, {option('station_column')} and {option('step')}."
            )
    if len(calendars := {table.calendar for table in tables.values()}) > 1:
        raise ValueError("The files are on different calendars, so their dates cannot be matched.")
    frames = [table.frame for table in tables.values()]
    alike = len({frame.index.tz is None for frame in frames}) == 1
    joined = _shared(frames) if alike else None
    steps = {name: table.step for name, table in tables.items()}
    if all(not step < 0.95 * _DAY for step in steps.values()):
        daily = [table.frame.set_axis(_calendar_days(table)) for table in tables.values()]
        if not any(frame.index.has_duplicates for frame in daily):
            by_day = _shared(daily)
            if joined is None or len(by_day) > len(joined):
                joined = by_day
                warn("Joined the daily files by calendar day, whatever their hour.", DataWarning)
    spaced = "; ".join(f"{name} has rows {step} apart" for name, step in steps.items())
    known = [step for step in steps.values() if pd.notna(step)]
    uneven = bool(known) and max(known) > 1.5 * min(known)
    advice = f" {spaced}. {option('step')} and {option('aggregate')} bring them to one." * uneven
    if joined is None:
        raise ValueError(
            f"Some of the files give a time zone and some do not. Make them alike.{advice}"
        )
    if joined.empty:
        spans = (
            f"{n} runs from {t.frame.index[0]} to {t.frame.index[-1]}" for n, t in tables.items()
        )
        raise ValueError(f"The files have no date in common: {'; '.join(spans)}.{advice}")
    finer = [name for name, step in steps.items() if uneven and step < max(known) / 1.5]
    if finer:
        hours = listed(sorted(set(joined.index.strftime("%H:%M"))), 4).replace("'", "")
        advice = (
            f" Of {' and '.join(finer)}, only the readings at {hours} on those dates were kept, "
            f"and each stands for a whole step.{advice}"
        )
    if any(len(frame) > len(joined) for frame in frames):
        sizes = " and ".join(str(len(frame)) for frame in frames)
        warn(f"Kept the {len(joined)} dates that the files share, of {sizes}.{advice}", DataWarning)
    return Table(joined, calendar=calendars.pop())


def _shared(frames: list[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(frames, axis="columns", join="inner", sort=False).sort_index()


def _calendar_days(table: Table) -> pd.DatetimeIndex:
    """Return each row's day. At 22:00 or 23:00 UTC throughout, it is midnight in Europe."""
    clock = table.clock
    in_utc = table.local is not None and (table.frame.index.tz_localize(None) == clock).all()
    eve = in_utc and clock.hour.isin([22, 23]).all() and (clock.minute == 0).all()
    return (clock.ceil("D") if eve else clock.floor("D")).rename("date")
