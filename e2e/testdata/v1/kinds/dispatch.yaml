version: 1
problem: {kind: allocation, file: case3.m}
