"""An open NetCDF file. xarray gives its structure and its text, and netCDF4 its numbers."""

import contextlib
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from geoextremes._alerts import import_extra
from geoextremes._numerics.types import Floats
from geoextremes.io._netcdf.classic import check_whole
from geoextremes.io._packing import Contents

#: Where to read along some dimensions. The others are read whole.
Positions: TypeAlias = Mapping[str, int | slice]

_REMEDY = "Check that it is whole, and that geoextremes[netcdf] is installed."


@dataclass(frozen=True)
class File:
    """``raw`` is the xarray dataset, with nothing unpacked, over the netCDF4 one, ``source``."""

    raw: Any
    source: Any

    def having(self, attribute: str) -> dict[str, Any]:
        """Return an attribute, by the name of each variable that has it."""
        each = self.raw.variables.items()
        return {name: x.attrs[attribute] for name, x in each if attribute in x.attrs}

    def numbers(self, name: str, positions: Positions) -> Floats:
        """Return a variable's values, unpacked, with NaN for those that are missing or invalid."""
        variable = self.source[name]
        about = self.source[name].__dict__
        index = tuple(positions.get(dim, slice(None)) for dim in variable.dimensions)

        def read(mask: bool, scale: bool) -> Any:
            variable.set_auto_mask(mask)
            variable.set_auto_scale(scale)
            return variable[index]

        # netCDF4 applies every convention but two, which providers break. It passes over a missing
        # value of another type, and takes a range that is in the variable's own units for packed.
        limits = _unpacked_limits(variable)
        unpacked = read(mask=limits is None, scale=True)
        values: np.ndarray = np.ma.filled(np.ma.asarray(unpacked, float), np.nan)
        fills = [np.ravel(about[key]) for key in ("missing_value", "_FillValue") if key in about]
        fills = [fill for fill in fills if fill.dtype.kind in "fiu"]
        if limits is not None:
            values[(values < limits[0]) | (values > limits[1])] = np.nan
            defaults = import_extra("netCDF4", "netcdf").default_fillvals
            fills += [np.ravel(defaults[variable.dtype.str[1:]])] * ("_FillValue" not in about)
        if limits is not None or any(fill.dtype != variable.dtype for fill in fills):
            codes = np.concatenate(fills)
            codes = codes.astype(variable.dtype) if variable.dtype.kind == "f" else codes
            values[np.isin(read(mask=False, scale=False), codes)] = np.nan
        return values


@contextlib.contextmanager
def opened(contents: Contents) -> Iterator[File]:
    """Open a file, and put the libraries' errors in the reader's terms."""
    xarray, netcdf = (import_extra(name, "netcdf") for name in ("xarray", "netCDF4"))
    with contents.open() as stream:
        check_whole(stream)
    with warnings.catch_warnings(action="ignore"), contextlib.ExitStack() as stack:
        try:
            if isinstance(contents.place, Path):
                source = netcdf.Dataset(contents.place.resolve())
            else:
                # The library reads a header in pieces, which may pass a short file's end.
                source = netcdf.Dataset("unpacked", memory=contents.place + bytes(2**13))
            store = stack.enter_context(xarray.backends.NetCDF4DataStore(source))
            raw = xarray.open_dataset(store, mask_and_scale=False, decode_times=False)
        except (OSError, ValueError, RuntimeError, TypeError, LookupError) as error:
            raise ValueError(f"It cannot be opened as NetCDF ({error}). {_REMEDY}") from None
        try:
            yield File(raw, source)
        except (OSError, RuntimeError) as error:
            raise ValueError(f"Its values cannot be read ({error}). {_REMEDY}") from None


def _unpacked_limits(variable: Any) -> Floats | None:
    """Return the valid range of whole numbers, if it is in fractions and so in unpacked units."""
    about = variable.__dict__
    keys = ("valid_range", "valid_min", "valid_max")
    in_fractions = any(np.asarray(about[key]).dtype.kind == "f" for key in keys if key in about)
    ends = [about.get("valid_min", -np.inf), about.get("valid_max", np.inf)]
    limits = np.ravel(about.get("valid_range", ends))
    return limits if in_fractions and variable.dtype.kind != "f" and len(limits) == 2 else None
