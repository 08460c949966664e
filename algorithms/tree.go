package algorithms

import "github.com/starling-consensus/starling/internal/numeric/method"

// The method "tree" adds the agents' values up a spanning tree and sends their
// mean down. The runtime owns that tree, so there is no Node, and nothing to tune.
func init() { register(method.Tree, nil, func(Spectrum, Fixed) Tuning { return Tuning{} }) }
