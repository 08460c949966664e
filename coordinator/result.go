package coordinator

import (
	"encoding/json"
	"math"
	"time"

	"github.com/starling-consensus/starling/internal/runtime/supervisor"
)

// Result is how a run ended. Its Status is one of the constants, such as Converged.
type Result struct {
	Summary
	Error string `json:"error,omitempty"` // why it did not converge

	// ErrorBound is how far the worst agent can be from an optimum: absolute, in
	// the ∞-norm, and proved or estimated as Guarantee says. It is NaN if unknown.
	ErrorBound Number `json:"error_bound"`
	// LimitedByRounding says that a run converged with an ErrorBound above its
	// tolerance, because rounding the inputs once could move the optimum as far.
	LimitedByRounding bool `json:"limited_by_rounding,omitempty"`
	// RootHelp lists what the root of the agents' spanning tree did beyond judging:
	// "tuning", "extrapolation", "price-search", "refinement" or "summation".
	RootHelp []string `json:"root_help"`

	MeasuredFactor Number  `json:"measured_factor"` // per iteration
	Rounds         int64   `json:"rounds"`          // agreeing to stop included
	Messages       int64   `json:"messages"`        // between neighbours, of every kind
	Bytes          int64   `json:"bytes"`
	Resends        int64   `json:"resends"`
	Dropped        Drops   `json:"dropped"`
	Processes      int     `json:"processes"`
	Seconds        Seconds `json:"seconds"`

	Lost      []string   `json:"lost"`
	Missing   []string   `json:"missing,omitempty"`   // agents that never came
	Parts     [][]string `json:"parts,omitempty"`     // of a network that fell apart
	Newcomers []string   `json:"newcomers,omitempty"` // agents in Solution that the scenario does not name
	Conflict  []string   `json:"conflict,omitempty"`  // agents whose constraints exclude each other
	Epochs    []Epoch    `json:"epochs,omitempty"`    // if the network ever differed from the scenario's

	Objective     Number              `json:"objective"`
	Price         Price               `json:"price,omitempty"`          // of an allocation
	TrackingError *Number             `json:"tracking_error,omitempty"` // of a stream
	Features      []string            `json:"features,omitempty"`       // the names of a regression's coefficients
	Solution      map[string][]Number `json:"solution"`                 // by id

	// Track follows a stream's estimates through the run.
	Track *Track `json:"-"`
	// A power flow's generation and flows are in MW, with an entry for each row of
	// its file, and its prices per MWh, by bus.
	Generation []Number          `json:"generation,omitempty"`
	Flows      []Number          `json:"flows,omitempty"`
	Prices     map[string]Number `json:"prices,omitempty"`
	// MPC is the closed loop of a predictive controller.
	MPC *Loop `json:"mpc,omitempty"`

	// Plan is that of the last epoch, if there was one.
	Plan *Plan `json:"-"`
	// Checks are the agents' own bounds on their error in the last epoch.
	Checks []Check `json:"-"`
}

// Drops count the messages that agents received and did not use.
type Drops struct {
	Stale     int64 `json:"stale"` // of another epoch, or a round that is over or far ahead
	Repeated  int64 `json:"repeated"`
	Malformed int64 `json:"malformed"`
	Oversized int64 `json:"oversized"`
	NonFinite int64 `json:"non_finite"`
	Foreign   int64 `json:"foreign"` // not from a neighbour on the host that the plan names
}

// Check is a bound on the worst agent's error in one round.
type Check struct {
	Round int64   `json:"round"`
	Error float64 `json:"error"`
}

// Seconds are times on the clock. Virtual is how long a simulation would have
// taken on its network if computing took no time.
type Seconds struct {
	Plan    float64 `json:"plan"`
	Iterate float64 `json:"iterate"`
	Total   float64 `json:"total"`
	Virtual float64 `json:"virtual,omitempty"`
}

// Epoch is a stretch of a run with one plan.
type Epoch struct {
	Round  int64       `json:"round"` // completed before it
	Absent []string    `json:"absent,omitempty"`
	Cut    [][2]string `json:"cut,omitempty"`
	// Algorithm is its method, which auto may change with the network.
	Algorithm string `json:"algorithm,omitempty"`
}

// Price is a marginal cost for each resource. JSON holds a single one as a number.
type Price []Number

// MarshalJSON implements json.Marshaler.
func (p Price) MarshalJSON() ([]byte, error) {
	if len(p) == 1 {
		return json.Marshal(p[0])
	}
	return json.Marshal([]Number(p))
}

// UnmarshalJSON implements json.Unmarshaler.
func (p *Price) UnmarshalJSON(data []byte) error {
	if len(data) > 0 && data[0] == '[' {
		return json.Unmarshal(data, (*[]Number)(p))
	}
	*p = make(Price, 1)
	return json.Unmarshal(data, &(*p)[0])
}

// LoadResult reads a result that was saved as JSON.
func LoadResult(path string) (*Result, error) {
	r := &Result{ErrorBound: Number(math.NaN())} // a file may lack it
	if err := loadJSON(path, "result", r); err != nil {
		return nil, err
	}
	return r, nil
}

func (j *job) seconds(iterating time.Duration) Seconds {
	return Seconds{Plan: j.planning.Seconds(), Iterate: iterating.Seconds(), Total: time.Since(j.start).Seconds()}
}

func (j *job) ids(nodes []int) []string {
	ids := make([]string, len(nodes))
	for k, node := range nodes {
		ids[k] = j.Graph.IDs()[node]
	}
	return ids
}

// result turns an outcome into what users see.
func (j *job) result(o *supervisor.Outcome, iterating time.Duration) (*Result, error) {
	if o.Err != nil && j.ctx.Err() == nil {
		return nil, o.Err
	}
	c := o.Counters
	r := &Result{
		Summary: j.summarise(o.Plan), Error: o.Reason, MeasuredFactor: Number(math.NaN()),
		Rounds: o.Rounds, Messages: c.Messages, Bytes: c.Bytes, Resends: c.Resends, Dropped: Drops(c.Dropped), Processes: o.Hosts,
		ErrorBound: Number(math.NaN()), LimitedByRounding: o.Rounding, RootHelp: o.Help.Names(),
		Lost: j.ids(o.Lost), Missing: j.ids(o.Missing), Parts: o.Parts, Epochs: j.epochs(o),
	}
	r.Status = string(o.Status)
	for _, check := range o.History {
		r.Checks = append(r.Checks, Check(check))
	}
	j.gather(r, o)
	if o.Plan != nil {
		r.Plan = j.describe(o.Network, o.Plan)
		if !o.Plan.Setup.Tracking { // changing values keep the error from falling
			r.MeasuredFactor = Number(math.Pow(measuredFactor(r.Checks), float64(max(o.Plan.RoundsPerIteration, 1))))
		}
		r.Features = j.features(o.Network)
	}
	if j.scenario.Problem.Replay != nil {
		j.trackCosts(r, o)
	} else if j.scenario.Problem.Stream != nil {
		j.track(r, o)
	}
	if b := o.ErrorBound; b != nil && *b <= math.MaxFloat64 {
		r.ErrorBound = Number(*b)
	}
	j.explain(r, o)
	j.describeGrid(r, o)
	j.describeLoop(r, o)
	r.Seconds = j.seconds(iterating)
	return r, nil
}

func (j *job) epochs(o *supervisor.Outcome) []Epoch {
	var epochs []Epoch
	whole := len(o.Epochs) == 1
	for _, e := range o.Epochs {
		epoch := Epoch{Round: e.Round, Absent: j.ids(e.Absent), Algorithm: e.Method}
		for _, l := range e.Cut {
			epoch.Cut = append(epoch.Cut, [2]string(j.ids(l[:])))
		}
		epochs, whole = append(epochs, epoch), whole && len(e.Absent)+len(e.Cut) == 0
	}
	if whole {
		return nil
	}
	return epochs
}
