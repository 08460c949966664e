// Package runtime is the folder for messages, rounds, membership and time. The
// host and the supervisor are state machines, which realtime drives from NATS
// and simulator from virtual time. Nothing here knows what the numbers mean.
package runtime
