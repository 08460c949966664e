package host

import (
	"runtime"
	"sync"
)

// cores shares a round's work on a range of agents among the processor's cores.
// No goroutine outlasts run, and run does not allocate.
type cores struct {
	shares []func()
	done   sync.WaitGroup
}

// init splits n agents into shares of at least leastShare.
func (c *cores) init(n, leastShare int, work func(core, first, end int)) {
	count := max(1, min(runtime.GOMAXPROCS(0), n/leastShare))
	for core := range count {
		c.shares = append(c.shares, func() {
			defer c.done.Done()
			work(core, n*core/count, n*(core+1)/count)
		})
	}
}

func (c *cores) run() {
	c.done.Add(len(c.shares))
	for _, share := range c.shares[1:] {
		go share()
	}
	c.shares[0]()
	c.done.Wait()
}
