"""The stage graph and the ways to run it. The only part of hkdask that knows Dask."""
