package wire

import (
	"crypto/sha256"
	"encoding/binary"
	"slices"
	"time"

	"github.com/starling-consensus/starling/internal/runtime/faults"
)

// Healing is the part of a plan by which agents deal with changes themselves.
type Healing struct {
	Patience int            `json:"patience"` // rounds of silence before a link is closed
	Changes  faults.Changes `json:"changes"`
	// Lockstep has a plan that was made for async mode run in sync rounds, so that
	// agents wait for every neighbour that answers.
	Lockstep bool  `json:"lockstep,omitempty"`
	Live     *Live `json:"live,omitempty"`
}

// Live makes an epoch last for a whole live run, whoever comes and goes.
type Live struct {
	// Edition tells one version of the plan from another of the same epoch. A host
	// takes from a new one where its neighbours are, and keeps its state.
	Edition    int64   `json:"edition"`
	Round      int64   `json:"round,omitempty"` // of this epoch, completed when the plan was sent
	Calm       bool    `json:"calm,omitempty"`  // the whole network starts together
	Dimension  int     `json:"dimension"`
	MeanDegree float64 `json:"mean_degree"`    // of the scenario's graph, at least 1
	Open       bool    `json:"open,omitempty"` // to newcomers

	Valid  *[2]float64   `json:"valid,omitempty"` // the range of readings that count
	MaxAge time.Duration `json:"max_age,omitempty"`

	HostOf []int `json:"host_of,omitempty"` // with mobility: each node's place in Plan.Hosts
}

// Admits reports whether every number of a reading lies within Valid.
func (l *Live) Admits(reading []float64) bool {
	return l.Valid == nil || slices.Min(reading) >= l.Valid[0] && slices.Max(reading) <= l.Valid[1]
}

// FirstNewcomer is the least node of an agent that the scenario does not name.
const FirstNewcomer = 1 << 30

// NewcomerNode returns such an agent's node. It follows from the id, so nobody
// has to hand it out or remember it.
func NewcomerNode(id string) int {
	sum := sha256.Sum256([]byte(id))
	return FirstNewcomer + int(binary.BigEndian.Uint32(sum[:])%FirstNewcomer)
}
