package problem

// Custom is the kind of problem whose costs a Go program supplies. It is always private.
const Custom Kind = "custom"
