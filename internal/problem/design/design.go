// Package design is the table of weight designs, and turns a design's name into
// weights for a method. Package weights holds the mathematics. Lists of names,
// refusals and the schema derive from the table, so a new design takes its
// function and one row here.
package design

import (
	"github.com/starling-consensus/starling/weights"
)

// The names of the designs, as a scenario spells them.
const (
	Unit         = "unit"
	MaxDegree    = "max-degree"
	Metropolis   = "metropolis"
	BestConstant = "best-constant"
	Local        = "local"
	FDLA         = "fdla"
	Optimal      = "optimal"
	Joint        = "joint"
	Given        = "given"
)

// Use is what the weights are wanted for.
type Use uint8

// The uses.
const (
	// FixedMass is for a method on M⁻¹L whose masses are 1, or Designer.Mass.
	FixedMass Use = iota
	// FreeMass lets the design choose the masses too, as an average does.
	FreeMass
	// EdgeADMM and NodeADMM need weights that are not negative, and get the
	// weighted degrees as masses. NodeADMM gets self-loops.
	EdgeADMM
	NodeADMM
)

// row is a design: either a rule, or the goal that it optimises for each use.
type row struct {
	name  string
	rule  func(*Designer) (weights.Design, error)
	goals map[Use]weights.Goal
	// global says that the rule needs the whole graph in one place, as every goal does.
	global bool
	// setsMass says that the design chooses the masses, so FixedMass cannot have it.
	setsMass bool
	// ignoresMass says that it is optimised as if every mass were 1 (Remark 4.1).
	ignoresMass bool
}

// table is in the order in which the designs are shown.
var table = []row{
	{name: Unit, rule: func(d *Designer) (weights.Design, error) { return weights.Unit(d.Graph), nil }},
	{name: MaxDegree, rule: func(d *Designer) (weights.Design, error) { return weights.MaxDegree(d.Graph, d.Curvature), nil }},
	{name: Metropolis, rule: func(d *Designer) (weights.Design, error) { return weights.Metropolis(d.Graph, d.Curvature), nil }},
	{name: BestConstant, global: true, rule: func(d *Designer) (weights.Design, error) { return weights.BestConstant(d.Graph, d.Mass) }},
	{name: Local, setsMass: true, rule: func(d *Designer) (weights.Design, error) { return weights.Local(d.Graph, nil), nil }},
	{name: FDLA, ignoresMass: true, goals: map[Use]weights.Goal{
		FixedMass: weights.Condition, FreeMass: weights.Condition, EdgeADMM: weights.Condition, NodeADMM: weights.Condition,
	}},
	{name: Optimal, goals: map[Use]weights.Goal{
		FixedMass: weights.Condition, FreeMass: weights.Condition, EdgeADMM: weights.EdgeADMM, NodeADMM: weights.NodeADMM,
	}},
	{name: Joint, setsMass: true, goals: map[Use]weights.Goal{
		FreeMass: weights.Joint, EdgeADMM: weights.JointADMM, NodeADMM: weights.JointADMM,
	}},
	{name: Given, rule: given},
}

// Names lists all the designs.
func Names() []string { return For(FreeMass) }

// For lists the designs that have weights for a use.
func For(use Use) []string { return where(func(r row) bool { return r.serves(use) }) }

// WithoutCoordinator lists the designs that agents can work out for themselves.
func WithoutCoordinator() []string {
	return where(func(r row) bool { return r.rule != nil && !r.global })
}

func where(test func(row) bool) []string {
	var names []string
	for _, r := range table {
		if test(r) {
			names = append(names, r.name)
		}
	}
	return names
}

func (r row) serves(use Use) bool { return use != FixedMass || !r.setsMass }

// find returns a design's row, or the zero row.
func find(name string) row {
	for _, r := range table {
		if r.name == name {
			return r
		}
	}
	return row{}
}
