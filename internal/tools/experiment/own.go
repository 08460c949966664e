package experiment

import (
	"slices"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/tools/program"
	"github.com/starling-consensus/starling/scenarios"
)

// Own is what the user's programs bring to an experiment. The zero value is nothing.
type Own struct {
	Costs, Methods *program.Program
	Names          []string // of the methods to run
	Alone          bool     // no built-in method runs beside them
}

// beside adds the user's methods to the built-in ones. If none of those were
// asked for, the scenario's own stands for them.
func (o Own) beside(builtIn []Variant, scenario string) []Variant {
	if len(o.Names) > 0 && len(builtIn) == 0 && !o.Alone {
		builtIn = []Variant{{Case: scenarios.Case{Name: scenario}}}
	}
	for _, name := range o.Names {
		builtIn = append(builtIn, Variant{scenarios.Case{Name: ownName(name), Overrides: []string{"algorithm.name=null"}}, name})
	}
	return builtIn
}

// ownName tells a user's method from a built-in one of the same name.
func ownName(name string) string {
	if slices.Contains(method.Names(), name) {
		return name + " (own)"
	}
	return name
}

// attach gives one run the user's costs, and the named method unless that is empty.
func (o Own) attach(options *coordinator.Options, name string) (detach func()) {
	if o.Costs == nil && name == "" {
		return func() {}
	}
	s := program.NewSession(o.Costs, o.Methods)
	if options.Batch = s.Batch; o.Costs != nil {
		options.Cost = s.Cost
	}
	if name != "" {
		options.Method = s.Method(name)
	}
	return s.Close
}
