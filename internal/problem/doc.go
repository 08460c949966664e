// Package problem holds what a network is asked to solve, as plain data that has
// been checked. Slices with an entry for each node are in node order, and a node
// is named by its place in that order. Nothing here may be modified once loaded.
//
// The folders below hold the contracts with the coordinator (plan), the runtime
// (task) and scenario files (load), the table of kinds, and for each kind its
// keys, checks, wire types, planner and agent. None knows a clock or a socket.
package problem
