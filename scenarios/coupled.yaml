# Five pipes carry 10 units of water from a source to a sink with the least loss.
#
# Each pipe is an agent that owns its flow, and each junction is a constraint.
# The graph follows from the constraints.
problem:
  kind: coupled
  agents:
    source-a: {hessian: 1}
    source-b: {hessian: 2}
    a-b: {hessian: 1}
    a-sink: {hessian: 3}
    # A cost may cover a neighbour's variable too: this adds (x - y)^2 / 4, with y the flow in a-sink.
    b-sink: {uses: [a-sink], hessian: [[1.5, -0.5], [-0.5, 0.5]]}
  constraints:
    - {terms: {source-a: 1, source-b: 1}, equals: 10}
    - {terms: {source-a: 1, a-b: -1, a-sink: -1}, equals: 0}
    - {terms: {source-b: 1, a-b: 1, b-sink: -1}, equals: 0}
