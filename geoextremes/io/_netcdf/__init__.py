"""The series at one point of a NetCDF file, as a data frame."""

from geoextremes.io._netcdf.series import read_netcdf

__all__ = ["read_netcdf"]
