"""Wide layers, which stay on the workers or in a store, and the Dask tasks that extend them.

A hash of its set puts each state in a **bucket**. One task extends a **piece** of a layer, which is a range
of buckets. Its children, sorted by their own buckets, are a **part** of the next layer. So a piece is made
of one slice from each part.
"""
