# Five plants learn together which pumps fail, each from its own records.
#
# The data are made up. The column "plant" says who holds each row.
graph:
  edges: [[north, east], [east, south], [south, west], [west, north], [south, harbour]]
problem:
  kind: logistic
  file: data/pumps.csv
  target: failed
  node: plant
  intercept: true
  l2: 0.1
