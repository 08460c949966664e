// Package network carries a run's messages between processes, over NATS.
package network

// Transport delivers payloads at most once, and says nothing of those that it
// loses: the protocol above it sends again. A Conn is one, and the simulator
// has another in memory.
//
// A program cannot supply its own: agent.Run and coordinator.Run always use
// NATS. To reach a server without a socket, set Options.Server.
type Transport interface {
	// Send takes a payload for the named host, or for the coordinator if the
	// name is empty. It does not keep data.
	Send(to string, data []byte)
}
