package problem

// Change is news about one agent's cost in a live run. What is nil stays as it is.
// It only ever travels as MessagePack, so it may hold infinite bounds.
type Change struct {
	// These replace the vectors of the agent's QP.
	Linear       []float64 `json:"linear,omitempty"`
	Lower        []float64 `json:"lower,omitempty"`
	Upper        []float64 `json:"upper,omitempty"`
	Equalities   []float64 `json:"equalities,omitempty"` // their right-hand sides
	Inequalities []float64 `json:"inequalities,omitempty"`

	// Demand is the agent's own part of an allocation's total, or the demand of its
	// one bus. With Buses it has a number for each of those.
	Demand []float64 `json:"demand,omitempty"`
	Buses  []string  `json:"buses,omitempty"`

	// Forget discounts a regression's rows so far, before any that follow are added.
	Forget bool `json:"forget,omitempty"`
	// Rows have the features and then the target, as in Rows.Targets.
	Rows [][]float64 `json:"rows,omitempty"`
	// Cells is one row as a user writes it, by column.
	Cells map[string]string `json:"cells,omitempty"`

	// Numbers stand by themselves. They are a state, a row, a demand or a linear term:
	// the first of these that the agent has.
	Numbers []float64 `json:"numbers,omitempty"`

	// State is the measured state of a controlled plant.
	State []float64 `json:"state,omitempty"`
}

// Replay is a recorded sequence of changes, for any kind but an average.
type Replay struct {
	// Changes are by node, and then by sample. Each takes effect as its sample begins.
	Changes         [][]Change
	RoundsPerSample int
}

// Demand names an equation of an agent's QP whose right-hand side is a demand and an offset.
type Demand struct {
	Name     string  `json:"name"`
	Equation int     `json:"equation"`
	Offset   float64 `json:"offset,omitempty"`
}
