{version: 1, hessian: 1, linear: -8, upper: 3}
