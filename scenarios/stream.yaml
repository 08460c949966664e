# The sensor field follows its mean temperature as the readings change.
graph: {positions: data/field-positions.csv, radius: 28}
problem:
  kind: average
  stream: data/field-stream.csv
  rounds_per_sample: 5
