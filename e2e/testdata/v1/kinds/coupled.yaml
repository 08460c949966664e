version: 1
problem:
  kind: coupled
  agents:
    a: {hessian: [[2, 0], [0, 1]]}
    b: {hessian: 1}
    c: {uses: [b], variables: 1, hessian: [[2, -1], [-1, 1]]}
  constraints:
    - {terms: {a: [1, 1], b: 1, c: -1}, equals: 4}
    - {terms: {a: [[1, 0], [0, 2]], c: [1, 1]}, equals: [1, 0]}
