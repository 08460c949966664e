# Few bits: an average of 500 numbers, each of which crosses a link in 4, 8 or 16 bits.
#
# Run it with `coordinator compare bits`, and compare the bytes. Differences are
# coded, so every run still reaches the tolerance.
graph: {kind: grid, rows: 6, columns: 6}
problem: {kind: average, random: {low: 10, high: 30, dimension: 500}}
experiment:
  cases:
    float64: {}
    16 bits: {network.bits: 16}
    8 bits: {network.bits: 8}
    4 bits: {network.bits: 4}
