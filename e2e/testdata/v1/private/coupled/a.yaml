{version: 1, hessian: 1}
