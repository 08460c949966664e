package network_test

import (
	"fmt"

	"github.com/starling-consensus/starling/network"
)

// Options print without their secrets, so they are safe to log.
func ExampleOptions() {
	options := network.Options{URL: "nats://lab:secret@127.0.0.1:4222,nats://127.0.0.1:4223", Token: "another secret"}
	fmt.Println(options)
	// Output: nats://127.0.0.1:4222,nats://127.0.0.1:4223
}
