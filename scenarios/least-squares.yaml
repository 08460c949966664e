# Eight agents fit one linear model to house prices, ten rows each.
#
# The data are made up, and the columns are left in their own units.
# Add --set problem.l1=2000 for the lasso.
graph: {kind: ring, nodes: 8}
problem:
  kind: least-squares
  file: data/houses.csv
  target: price
  intercept: true
