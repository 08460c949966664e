package coordinator

import (
	"slices"

	"github.com/starling-consensus/starling/internal/numeric/method"
	"github.com/starling-consensus/starling/internal/problem"
	"github.com/starling-consensus/starling/internal/problem/plan"
	"github.com/starling-consensus/starling/scenarios"
)

// firstMethods are those that every revision of the protocol has.
var firstMethods = method.Names()[:slices.Index(method.Names(), method.PushSum)+1]

// needsRevision names what in a scenario lies beyond revision 0 of the protocol,
// which specifies averages alone. It returns "" if there is nothing.
func needsRevision(s *scenarios.Scenario) string {
	switch name := s.Algorithm.Name; {
	case s.Problem.Kind != problem.Average:
		return "a problem of kind " + string(s.Problem.Kind)
	case name != plan.Auto && !slices.Contains(firstMethods, name):
		return "the method " + name
	}
	return ""
}
