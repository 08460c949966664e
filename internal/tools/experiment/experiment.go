// Package experiment makes the runs that a scenario's experiment section asks
// for, follows their true error, and sums them up.
package experiment

import (
	"fmt"
	"slices"
	"strings"

	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/scenarios"
)

// maxRuns bounds one experiment.
const maxRuns = 1_000_000

// Experiment has a run for each variant at each point with each seed.
type Experiment struct {
	Scenario *scenarios.Scenario
	Variants []Variant  // methods, weights and cases, combined
	Points   [][]string // each has a value for every swept key
	Seeds    []uint64   // nil if the scenario's own is the only one

	// allMethods says that every method is tried, so one that is refused is no failure.
	allMethods bool
	own        Own
}

// Variant is one of the things that an experiment compares.
type Variant struct {
	scenarios.Case
	method string // the user's own, if any
}

// Methods lists those that are compared by default: all that can meet a tolerance.
func Methods() []string { return method.Where(func(t method.Traits) bool { return !t.Inexact }) }

// New lays out a scenario's experiment. One that varies nothing but perhaps the
// seed compares every method.
func New(s *scenarios.Scenario) (*Experiment, error) { return NewWith(s, Own{}) }

// NewWith is New with the user's own costs and methods.
func NewWith(s *scenarios.Scenario, own Own) (*Experiment, error) {
	asked := s.Experiment
	switch {
	case own.Methods != nil && asked.Processes > 0:
		return nil, s.Place("experiment.processes").Errorf("methods from a program run in the simulator only; leave this out")
	case own.Alone:
		asked.Algorithms = nil
	case len(asked.Algorithms)+len(asked.Weights)+len(asked.Cases)+len(asked.Sweep) == 0:
		asked.Algorithms = Methods()
	}
	methods := own.beside(choices("algorithm.name", asked.Algorithms), s.Algorithm.Name)
	runs := float64(max(len(asked.Seeds), 1))
	for _, n := range []int{len(methods), len(asked.Weights), len(asked.Cases)} {
		runs *= float64(max(n, 1))
	}
	for _, sweep := range asked.Sweep {
		runs *= float64(len(sweep.Values))
	}
	if runs > maxRuns {
		return nil, s.Place("experiment").Errorf("this makes %.0f runs, and the limit is %d; take fewer values or seeds", runs, maxRuns)
	}
	e := &Experiment{Scenario: s, Points: [][]string{nil}, Seeds: asked.Seeds, allMethods: slices.Equal(asked.Algorithms, Methods()), own: own}
	for _, c := range asked.Cases {
		e.Variants = append(e.Variants, Variant{Case: c})
	}
	e.Variants = combine(combine(e.Variants, methods), choices("algorithm.weights", asked.Weights))
	if len(e.Variants) == 0 {
		e.Variants = []Variant{{Case: scenarios.Case{Name: s.Algorithm.Name}}}
	}
	for _, sweep := range asked.Sweep {
		e.Points = Product(e.Points, sweep.Values)
	}
	return e, nil
}

// Product returns each list with each value appended.
func Product[T any](lists [][]T, values []T) [][]T {
	var longer [][]T
	for _, list := range lists {
		for _, value := range values {
			longer = append(longer, append(slices.Clip(list), value))
		}
	}
	return longer
}

func choices(key string, names []string) []Variant {
	var cases []Variant
	for _, name := range names {
		cases = append(cases, Variant{Case: scenarios.Case{Name: name, Overrides: []string{key + "=" + name}}})
	}
	return cases
}

func combine(first, second []Variant) []Variant {
	if len(first) == 0 || len(second) == 0 {
		return slices.Concat(first, second)
	}
	var both []Variant
	for _, a := range first {
		for _, b := range second {
			c := scenarios.Case{Name: a.Name + ", " + b.Name, Overrides: slices.Concat(a.Overrides, b.Overrides)}
			both = append(both, Variant{c, a.method + b.method})
		}
	}
	return both
}

// Keys returns the swept keys.
func (e *Experiment) Keys() []string {
	var keys []string
	for _, sweep := range e.Scenario.Experiment.Sweep {
		keys = append(keys, sweep.Key)
	}
	return keys
}

// Trial says which run of an experiment is meant, by places in its lists.
type Trial struct{ Point, Variant, Repeat int }

func (e *Experiment) repeats() int { return max(len(e.Seeds), 1) }

func (e *Experiment) size() int { return len(e.Points) * len(e.Variants) * e.repeats() }

func (e *Experiment) trial(number int) Trial {
	group := number / e.repeats()
	return Trial{Point: group / len(e.Variants), Variant: group % len(e.Variants), Repeat: number % e.repeats()}
}

func (e *Experiment) overrides(t Trial) []string {
	overrides := []string{"experiment=null"}
	if len(e.Seeds) > 0 {
		overrides = append(overrides, fmt.Sprint("seed=", e.Seeds[t.Repeat]))
	}
	overrides = append(overrides, e.Variants[t.Variant].Overrides...)
	for k, key := range e.Keys() {
		overrides = append(overrides, key+"="+e.Points[t.Point][k])
	}
	return overrides
}

// Load returns the scenario of one run.
func (e *Experiment) Load(t Trial) (*scenarios.Scenario, error) {
	return e.Scenario.With(e.overrides(t)...)
}

// Featured is the point whose runs the report shows in detail: the middle one
// of the first sweep, at the first value of any other.
func (e *Experiment) Featured() int {
	sweeps := e.Scenario.Experiment.Sweep
	if len(sweeps) == 0 {
		return 0
	}
	first := len(sweeps[0].Values)
	return first / 2 * (len(e.Points) / first)
}

// Setting is a swept key with its value, in YAML.
type Setting struct {
	Key   string `json:"key"`
	Value string `json:"value"`
}

// Settings are in the order of the sweeps.
type Settings []Setting

func (s Settings) String() string {
	texts := make([]string, len(s))
	for k, setting := range s {
		texts[k] = setting.Key + " = " + setting.Value
	}
	return strings.Join(texts, ", ")
}

// Settings returns the values at a point.
func (e *Experiment) Settings(point int) Settings {
	var settings Settings
	for k, key := range e.Keys() {
		settings = append(settings, Setting{key, e.Points[point][k]})
	}
	return settings
}
