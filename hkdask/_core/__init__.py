"""The mathematics: sets, blocks, cell types, the plan, the join and the walk. No Dask, no Zarr."""
