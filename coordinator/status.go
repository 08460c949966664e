package coordinator

// The values of Summary.Status.
const (
	// Converged says that every answer is within Result.ErrorBound of an optimum,
	// and that this meets the tolerance or is all that rounding allows.
	Converged = "converged"
	// Partial is Converged for the costs of the agents that are not in Result.Lost.
	Partial = "partial"
	// Completed says that every round was done, with a tolerance of 0 or changing values.
	Completed = "completed"

	MaxRounds   = "max_rounds"  // the rounds ran out first
	Stalled     = "stalled"     // the error stopped falling before it was small enough
	Diverged    = "diverged"    // the error grew without bound
	Infeasible  = "infeasible"  // no point meets all the constraints
	Unbounded   = "unbounded"   // the total cost has no minimum
	Interrupted = "interrupted" // the context ended
	Failed      = "failed"      // anything else; Result.Error says what

	Planned = "planned" // the status of every Plan
)
