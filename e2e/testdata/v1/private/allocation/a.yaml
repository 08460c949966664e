{version: 1, hessian: 1, softplus: {slope: 1, shift: 2}}
