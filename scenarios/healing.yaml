# The field keeps following its mean while a link fails, it splits in two, and it merges again.
graph: {positions: data/field-positions.csv, radius: 28}
problem:
  kind: average
  stream: data/field-stream.csv
  rounds_per_sample: 15
network:
  mode: async
  loss: 0.1
  events:
    - {round: 150, cut: [s07, s08]}
    # The middle column dies, and each side follows its own mean.
    - {round: 350, crash: s03}
    - {round: 350, crash: s08}
    - {round: 350, crash: s13}
    - {round: 350, crash: s18}
    # One sensor is enough to join them again.
    - {round: 550, join: s13}
