package task

import "github.com/starling-consensus/starling/internal/problem"

// Resource is the part of Local that only allocations, congestion control and
// coupled problems have. It only ever travels as MessagePack, so it may hold
// infinite bounds.
type Resource struct{}

func resourceOf(*problem.Problem, int) Resource { return Resource{} }

// ResourceCurvature is the part of Curvature that only those problems have.
type ResourceCurvature struct{}

// describeResource completes the Curvature of such a problem's agent.
func describeResource(*Curvature, *Settings, *Local) {}
