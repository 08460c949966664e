package task

// Convex is the Setup of a problem with one shared x and general convex costs.
type Convex struct{}

// ConvexPart goes with Convex.
type ConvexPart struct{}
