//go:build !purego

package multistep

import "golang.org/x/sys/cpu"

func (b *Block) update(first, end int) bool {
	if !cpu.X86.HasAVX || len(b.links) == 0 {
		return b.portableUpdate(first, end)
	}
	finite := true
	for ; first < end; first += groupsAtOnce {
		at := first * Lanes
		finite = vectorUpdate(&b.groups[first], &b.starts[first], &b.links[0], &b.sent[0], &b.sent[at], &b.next[at], &b.x[at], &b.nextX[at],
			min(groupsAtOnce, end-first), b.series.Omega, b.series.Momentum, b.series.Schedule == LookAhead) && finite
	}
	return finite
}

// The runtime cannot interrupt assembly, so one call is kept to some tens of microseconds.
const groupsAtOnce = 4096

// vectorUpdate is portableUpdate in AVX, with the same operations in the same order, for count > 0 groups.
//
//go:noescape
func vectorUpdate(groups *group, starts *int32, all *links, sent, own, next, x, nextX *float64, count int, omega, momentum float64, looksAhead bool) bool
