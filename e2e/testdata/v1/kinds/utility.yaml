version: 1
problem:
  kind: utility
  links: {west: 1, east: 2}
  flows:
    long: {route: [west, east], weight: 2}
    short: {route: [west], lower: 0.1}
    video: {route: [east], utility: quadratic, upper: 3}
