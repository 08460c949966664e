// Package method is the table of distributed methods. It says what each one
// needs and what it tolerates; package algorithms holds the iterations.
// Lists of names, refusals, the schema and the methods that compare tries all
// derive from the table, so a new method takes its file and one row here.
package method

import (
	"slices"
	"strings"
)

// The names of the methods, as a scenario spells them.
const (
	EdgeADMM         = "admm-edge"
	NodeADMM         = "admm-node"
	HeavyBall        = "heavy-ball"
	DualAscent       = "dual-ascent"
	Chebyshev        = "chebyshev"
	Gradient         = "gradient"
	Nesterov         = "nesterov"
	ShiftRegister    = "shift-register"
	Consensus        = "consensus"
	GradientTracking = "gradient-tracking"
	Extra            = "extra"
	NIDS             = "nids"
	PushSum          = "push-sum"
	Tree             = "tree"
	PushPull         = "push-pull"
	DGD              = "dgd"
)

// The names of the parameters, as a scenario spells them.
const (
	Step       = "step"
	Momentum   = "momentum"
	Penalty    = "penalty"
	Relaxation = "relaxation"
)

// Oracle is what a method asks of an agent's cost when all agents share one x.
type Oracle uint8

// The oracles.
const (
	NoOracle        Oracle = iota // the method takes no costs, and only averages
	ProxOracle                    // a proximal step: any convex cost, with constraints
	GradientOracle                // a gradient: smooth costs
	MinimiserOracle               // the minimiser once a linear term is added: strongly convex costs
)

// Matrix says which matrix a method makes of the weights, and so which
// eigenvalues tune it. L is the weighted Laplacian, D the weighted degrees and
// A = D − L.
type Matrix uint8

// The matrices.
const (
	Laplacian   Matrix = iota // M⁻¹L, for masses M
	Normalised                // D⁻¹L
	TwoHops                   // 2(I − (D⁻¹A)²), self-loops included
	EqualShares               // (D + I)⁻¹L for unit weights, whatever weights are asked for
)

// Traits is a row of the table.
type Traits struct {
	Name       string
	Parameters []string // those that a user may fix
	Rounds     int      // in one iteration
	Oracle     Oracle
	Matrix     Matrix
	// Averages is 0 for a method that treats an average as it does any cost.
	// The others iterate on the values themselves, and where two predict the
	// same number of rounds, auto takes the one with the lower number here.
	Averages int
	// KeepsSum marks the weighted gradient methods of the thesis's chapter 4.
	// Every iterate has the sum of the first, so they can share out a budget.
	KeepsSum bool
	// BearsLoss says that the method stays right when messages are lost or late
	// and nobody waits, as in async mode.
	BearsLoss bool
	// BearsChange says that it reaches the optimum from any state, so it can
	// carry on when values, links or agents change.
	BearsChange bool
	// Inexact says that it settles near the optimum, or nears it like 1/k, and so
	// cannot be expected to meet a tolerance.
	Inexact bool
}

var (
	step        = []string{Step}
	twoStep     = []string{Step, Momentum}
	relaxedADMM = []string{Penalty, Relaxation}
)

// table is in the order in which the methods are shown.
var table = []Traits{
	{Name: EdgeADMM, Parameters: relaxedADMM, Rounds: 1, Oracle: ProxOracle, Matrix: Normalised, Averages: 3, BearsLoss: true, BearsChange: true},
	{Name: NodeADMM, Parameters: relaxedADMM, Rounds: 2, Oracle: ProxOracle, Matrix: TwoHops, Averages: 7},
	{Name: HeavyBall, Parameters: twoStep, Rounds: 1, Oracle: MinimiserOracle, Averages: 2, KeepsSum: true},
	{Name: DualAscent, Parameters: twoStep, Rounds: 1, Oracle: MinimiserOracle, Averages: 5},
	{Name: Chebyshev, Parameters: twoStep, Rounds: 1, Averages: 1, KeepsSum: true},
	{Name: Gradient, Parameters: step, Rounds: 1, Oracle: MinimiserOracle, Averages: 8, KeepsSum: true},
	{Name: Nesterov, Parameters: twoStep, Rounds: 1, Oracle: MinimiserOracle, Averages: 6, KeepsSum: true},
	{Name: ShiftRegister, Parameters: twoStep, Rounds: 1, Averages: 4},
	{Name: Consensus, Rounds: 1, Averages: 9},
	{Name: GradientTracking, Parameters: step, Rounds: 1, Oracle: GradientOracle},
	{Name: Extra, Parameters: step, Rounds: 1, Oracle: GradientOracle},
	{Name: NIDS, Parameters: step, Rounds: 1, Oracle: GradientOracle},
	{Name: PushSum, Rounds: 1, Matrix: EqualShares, Averages: 10, BearsLoss: true},
	{Name: Tree, Rounds: 1, Averages: 11, BearsLoss: true},
	{Name: PushPull, Parameters: step, Rounds: 1, Oracle: GradientOracle, Matrix: EqualShares, BearsLoss: true},
	{Name: DGD, Parameters: step, Rounds: 1, Oracle: GradientOracle, Inexact: true},
}

// Of returns a method's row. A name that is not in the table, such as "auto",
// gets the zero Traits.
func Of(name string) Traits {
	if i := slices.IndexFunc(table, func(t Traits) bool { return t.Name == name }); i >= 0 {
		return table[i]
	}
	return Traits{}
}

// Names lists all the methods.
func Names() []string { return Where(func(Traits) bool { return true }) }

// Where lists the methods whose traits pass a test.
func Where(test func(Traits) bool) []string {
	var names []string
	for _, t := range table {
		if test(t) {
			names = append(names, t.Name)
		}
	}
	return names
}

// Has reports whether the method has a parameter.
func (t Traits) Has(parameter string) bool { return slices.Contains(t.Parameters, parameter) }

// IsADMM reports whether the method is a form of ADMM.
func (t Traits) IsADMM() bool { return t.Oracle == ProxOracle }

// OneWay reports whether the method works on one-way links.
func (t Traits) OneWay() bool { return t.Matrix == EqualShares }

// Either lists names for a refusal, as "a, b or c".
func Either(names []string) string {
	last := len(names) - 1
	if last < 1 {
		return strings.Join(names, "")
	}
	return strings.Join(names[:last], ", ") + " or " + names[last]
}
