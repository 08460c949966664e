package scenarios

// Experiment lists the runs to compare: one for each combination. An empty list
// leaves that choice as the scenario has it.
type Experiment struct {
	Algorithms []string
	Weights    []string
	Sweep      []Sweep // as written
	Seeds      []uint64
}

// Sweep is a scenario key and the values that it takes in turn.
type Sweep struct {
	Key    string
	Values []string // in YAML, so that Key + "=" + value is an override
}
