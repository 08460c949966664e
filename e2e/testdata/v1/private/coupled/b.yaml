{hessian: 1}
