# The sensor field on a bad radio: 30% loss in bursts, delay and repeats.
#
# Nobody waits for a lost message. With --set network.mode=sync it is sent again.
graph: {positions: data/field-positions.csv, radius: 28}
problem: {kind: average, file: data/field-readings.csv}
network:
  mode: async
  loss: 0.3
  burst: 2
  duplicate: 0.05
  delay: 2ms
  jitter: 1ms
