{hessian: 2, lower: 0}
