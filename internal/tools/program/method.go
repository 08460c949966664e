package program

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/starling-consensus/starling/algorithms"
	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/format/input"
)

// Methods returns the names of the methods that the program has.
func (p *Program) Methods() (names []string, err error) {
	c := &call{verb: "methods", handle: -1, textual: true}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.exchange([]*call{c}); c.err != nil {
		return nil, c.err
	}
	if json.Unmarshal([]byte(c.said), &names) != nil || len(names) == 0 || slices.Contains(names, "") {
		return nil, fmt.Errorf(`%s answered methods with %s; give their names, as in ok ["diffusion"]`, p.what, input.Quote("ok "+c.said))
	}
	return names, nil
}

// methodStart is what a program is told of a new agent of a method.
type methodStart struct {
	Name       string                `json:"name"`
	Weights    []float64             `json:"weights"`
	Start      []float64             `json:"start"`
	Parameters algorithms.Parameters `json:"parameters"`
	// Cost is the handle of the agent's cost, if that is the same program's.
	Cost *int `json:"cost,omitempty"`
}

// Method returns the program's method of a name.
func (s *Session) Method(name string) algorithms.Method {
	width := 0
	return func(l algorithms.Local) (algorithms.Node, error) {
		n := &node{object: s.newObject(s.methods), degree: len(l.Weights), x: slices.Clone(l.Start)}
		start := methodStart{Name: name, Weights: append([]float64{}, l.Weights...), Start: l.Start, Parameters: l.Parameters}
		if s.costs == s.methods && s.own[l.Cost] != nil {
			start.Cost = &s.own[l.Cost].call.handle
		}
		text, err := json.Marshal(start)
		if err != nil {
			return nil, err
		}
		answers := &answers{cost: l.Cost, x: slices.Clone(l.Start)}
		n.call.verb, n.call.text = "method", string(text)
		n.call.ask = func(verb string, numbers []float64) ([]float64, error) {
			s.holding = s.methods
			defer func() { s.holding = nil }()
			return answers.to(verb, numbers)
		}
		if n.do(); width == 0 && len(n.call.got) > 0 && n.call.got[0] >= 1 && n.call.got[0] <= input.MaxCells {
			width = int(n.call.got[0])
		}
		n.width = width
		return n, n.take(n.call.got)
	}
}

// node is one agent of a program's method. Each reply brings the estimate and the
// next messages, so a round takes one call.
type node struct {
	*object
	degree, width int
	x, out, news  []float64
}

func (n *node) Width() int          { return n.width }
func (n *node) Estimate() []float64 { return n.x }

func (n *node) Send(out []float64) {
	for at := 0; at < len(out); at += len(n.out) {
		copy(out[at:], n.out)
	}
}

func (n *node) Update(in []float64, heard []bool) error {
	n.news = n.news[:0]
	for _, h := range heard {
		if n.news = append(n.news, 0); h {
			n.news[len(n.news)-1] = 1
		}
	}
	n.news = append(n.news, in...)
	return n.take(n.request("update", n.news))
}

// take reads the width, the estimate, and one message for all neighbours or one for each.
func (n *node) take(reply []float64) error {
	messages := len(reply) - 1 - len(n.x)
	switch {
	case n.err != nil:
	case messages < 0 || n.width == 0:
		n.fail("answered %s with %d numbers; give the width, an estimate of %d, and the messages", n.call.verb, len(reply), len(n.x))
	case reply[0] != float64(n.width):
		n.fail("sent messages of %v numbers after some of %d; the width must be the same for every agent and round", reply[0], n.width)
	case messages != n.width && messages != n.degree*n.width:
		n.fail("sent %d numbers to %d neighbours, with a width of %d; send one message for all, or one for each", messages, n.degree, n.width)
	default:
		n.out = append(n.out[:0], reply[1+copy(n.x, reply[1:]):]...)
	}
	return n.err
}

// answers evaluates an agent's cost for its method.
type answers struct {
	cost   cost.Cost
	x      []float64 // the last proximal step, which the next starts from
	metric []float64
	step   cost.Step
}

func (a *answers) to(verb string, numbers []float64) (reply []float64, err error) {
	d, want := len(a.x), len(a.x)
	if verb == "prox" {
		want += d * d
	}
	if len(numbers) != want {
		return nil, fmt.Errorf("%s takes %d numbers, not %d", verb, want, len(numbers))
	}
	switch verb {
	case "value":
		reply = []float64{a.cost.Value(numbers)}
	case "gradient":
		reply = make([]float64, d)
		a.cost.Gradient(reply, numbers)
	case "hessian":
		reply = make([]float64, d*d)
		a.cost.Hessian(reply, numbers)
	case "prox":
		reply, err = a.prox(numbers[:d], numbers[d:])
	default:
		err = errors.New("a method may ask for value, gradient, hessian or prox")
	}
	if fallible, ok := a.cost.(interface{ Err() error }); ok && fallible.Err() != nil {
		err = fallible.Err()
	}
	return reply, err
}

func (a *answers) prox(centre, metric []float64) (_ []float64, err error) {
	if slices.ContainsFunc(centre, func(v float64) bool { return !(math.Abs(v) < diverging) }) {
		return slices.Repeat([]float64{math.NaN()}, len(centre)), nil
	}
	if !slices.Equal(metric, a.metric) {
		if a.step, err = cost.Prox(a.cost, 1, metric); err != nil {
			return nil, err
		}
		a.metric = metric
	}
	return a.x, a.step(a.x, centre)
}

// diverging is a size at which a proximal step would overflow. A method that gets
// there has diverged, which is a result and no error.
const diverging = 1e100
