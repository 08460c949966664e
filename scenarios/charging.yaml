# Three cars charge overnight on a feeder that carries at most 9 kW.
#
# A car's variables are its power in each of six hours. Energy costs the same for
# all, and wear adds a little for each squared kW. The result's price says, for
# each hour, how the total cost would change if the feeder carried one more kW.
problem:
  kind: coupled
  agents:
    van:
      linear: &tariff [0.30, 0.22, 0.12, 0.10, 0.16, 0.28]
      hessian: &wear
        - [0.01, 0, 0, 0, 0, 0]
        - [0, 0.01, 0, 0, 0, 0]
        - [0, 0, 0.01, 0, 0, 0]
        - [0, 0, 0, 0.01, 0, 0]
        - [0, 0, 0, 0, 0.01, 0]
        - [0, 0, 0, 0, 0, 0.01]
      lower: &off [0, 0, 0, 0, 0, 0]
      upper: [7, 7, 7, 7, 7, 7]
      equalities: {matrix: [[1, 1, 1, 1, 1, 1]], bound: 18}
    taxi: # comes home after three hours
      linear: *tariff
      hessian: *wear
      lower: *off
      upper: [0, 0, 0, 7, 7, 7]
      equalities: {matrix: [[1, 1, 1, 1, 1, 1]], bound: 12}
    hatchback: # leaves after four
      linear: *tariff
      hessian: *wear
      lower: *off
      upper: [3, 3, 3, 3, 0, 0]
      equalities: {matrix: [[1, 1, 1, 1, 1, 1]], bound: 6}
  constraints:
    - {terms: {van: 1, taxi: 1, hatchback: 1}, at_most: [9, 9, 9, 9, 9, 9]}
