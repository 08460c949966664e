package problem

// Stream is a sequence of readings, one number for each node.
type Stream struct {
	Samples         [][]float64 // by sample, then by node
	RoundsPerSample int
}

// Regression is a model fitted to rows that are spread over the nodes. Its x has
// a coefficient for each of Features and then, with Intercept, one more that is
// never penalised. The penalty ½·L2·‖x‖² + L1·‖x‖₁ counts once for the whole network.
type Regression struct {
	Target    string
	Features  []string // if private and nil: every column but Target and Node
	Node      string   // the column that names each row's node, if any
	Intercept bool
	L1, L2    float64
	Data      []Rows // for each node; some may have no rows
}

// Rows are one node's observations.
type Rows struct {
	Features [][]float64 // by row, without a column for the intercept
	Targets  []float64   // for Logistic, −1 or +1
}

// Own is the cost of one agent of a private problem, as it reads it.
type Own struct {
	Value    []float64 // Average
	Cost     *Cost     // Quadratic, Allocation and Coupled
	Rows     *Rows     // LeastSquares and Logistic
	Features []string  // the columns of Rows
}
