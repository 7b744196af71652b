"""The shape of the table: sets, cells, blocks, their schedule and sizes, the join and the walk."""
