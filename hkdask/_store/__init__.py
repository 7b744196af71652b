"""Stores: their record, layout, commits and checks. The only part of hkdask that knows Zarr.

docs/store.md specifies the format. A store written by any release has to open in every later one.
"""
