package problem

// Stream is a sequence of readings.
type Stream struct {
	// Samples are by sample, then by node: Problem.Dimension numbers for each.
	// They are all NaN until the node's first reading.
	Samples         [][]float64
	RoundsPerSample int
}

// Regression is a model fitted to rows that are spread over the nodes. Its x has
// a coefficient for each of Features and then, with Intercept, one more that is
// never penalised. The penalty ½·L2·‖x‖² + L1·‖x‖₁ counts once for the whole network.
type Regression struct {
	Target     string
	Node       string // the column that names each row's node, if any
	Intercept  bool
	L1, L2     float64
	Forgetting float64  // multiplies the weights of older rows when new ones come; 0 stands for 1
	Levels     []Factor // those that the scenario lists
	Missing    string   // MissingRefuse, or else a row with a missing value is left out
	Width      int      // the number of features in a LIBSVM file, if the scenario gives it

	// Features are the names of the coefficients. In a private problem they are
	// the columns that the scenario lists, if any, and the next three are nil.
	Features []string
	Classes  []string // as in Columns
	Factors  []Factor
	Data     []Rows // for each node; some may have no rows
}

// What a regression does about a row with a missing value.
const (
	MissingDrop   = "drop"
	MissingRefuse = "refuse"
)

// Rows are one node's observations, with no column for the intercept.
type Rows struct {
	Features [][]float64 // by row; nil if Sparse is not
	Sparse   *Sparse
	// Targets of a Logistic problem are −1 or +1, or with Classes a place in that list.
	Targets []float64
}

// Sparse is a matrix in compressed rows. Row r has the entries from Start[r] up
// to Start[r+1], whose columns count from 0 and ascend.
type Sparse struct {
	Start  []int     `json:"start"`
	Column []int32   `json:"column"`
	Value  []float64 `json:"value"`
}

// Own is the cost of one agent of a private problem, as it reads it.
type Own struct {
	Value    []float64 // Average
	Cost     *Cost     // Quadratic, Allocation and Coupled
	Rows     *Rows     // LeastSquares and Logistic
	Features []string  // with the next two, the Columns of Rows
	Classes  []string
	Factors  []Factor
}
