package qp

// Method names a way to solve a Problem.
type Method string

// Auto solves every Problem.
const Auto Method = "auto"

// Options tune a Solver. The zero value is a good default.
type Options struct {
	Method Method // default Auto
	// Tolerance bounds the residuals of a solved problem. Default 1e-8.
	Tolerance float64
	// Penalty (ρ or β in the papers) and Relaxation (α) replace the method's
	// own choice when they are not zero.
	Penalty, Relaxation float64
	// MaxIterations bounds each call of Solve. Default 200,000.
	MaxIterations int
	// Trace, if set, is called after every iteration.
	Trace func(Iteration)
}

// Iteration is what Options.Trace is told.
type Iteration struct {
	Number    int // from 1
	Residuals Residuals
	Penalty   float64
}
