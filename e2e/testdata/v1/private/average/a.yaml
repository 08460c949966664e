{version: 1, value: [20.5, 1]}
