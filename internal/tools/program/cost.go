package program

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-consensus/starling/algorithms/cost"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/numeric/small"
)

// Cost returns an agent's cost. If the program cannot give one, the cost's method
// Err says why.
func (s *Session) Cost(id string) cost.Cost {
	r := &remote{object: s.newObject(s.costs), dimension: 1}
	r.agent = id
	var c cost.Cost
	switch has := r.open(); {
	case has("prox") && has("hessian"):
		c = &withEverything{withHessian{r}}
	case has("prox"):
		c = cost.FromProx(&withProx{r})
	case has("hessian"):
		c = cost.FromGradient(withHessian{r})
	default:
		c = cost.FromGradient(r)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.own[c] = r.object
	return c
}

// remote is a cost in a program. Once it has failed, all its numbers are NaN.
type remote struct {
	*object
	dimension int

	// A gradient comes with its value, so a smooth cost gets both from one call.
	smooth         bool
	point, derived []float64

	metric *float64 // identifies the one that the program holds
}

// open asks for the cost, and returns a test of what it has.
func (r *remote) open() (has func(part string) bool) {
	name, _ := json.Marshal(r.agent) // text always can be
	r.call.verb, r.call.text, r.call.textual = "cost", string(name), true
	r.do()
	words := strings.Fields(r.call.said)
	has = func(part string) bool { return r.err == nil && slices.Contains(words, part) }
	if r.err != nil {
		return has
	}
	unknown := func(word string) bool { return word != "gradient" && word != "hessian" && word != "prox" }
	first, _ := cutWord([]byte(r.call.said))
	d, err := strconv.Atoi(string(first))
	switch {
	case err != nil || slices.ContainsFunc(words[1:], unknown) || !has("gradient") && (!has("prox") || has("hessian")):
		r.fail(`answered cost with %s; give the dimension and then "gradient", "gradient hessian" or "prox", as in "ok 3 gradient"`, input.Quote("ok "+r.call.said))
	case d < 1 || d > input.MaxDimension:
		r.fail("gave the dimension %d; it must be from 1 to %d", d, input.MaxDimension)
	default:
		r.dimension, r.smooth = d, !has("prox")
	}
	return has
}

// fail breaks an object whose program said something that cannot be right.
func (o *object) fail(format string, args ...any) {
	if o.err == nil {
		o.err = fmt.Errorf("%s %s", o.program.what, fmt.Sprintf(format, args...))
	}
}

func (o *object) named() error {
	if o.agent == "" {
		return o.err
	}
	return fmt.Errorf("agent %q: %w", o.agent, o.err)
}

// store copies the reply to a request into dst, if it has the right length.
func (r *remote) store(dst, reply []float64) {
	if len(reply) != len(dst) {
		r.fail("answered %s with %d numbers, and %d are needed", r.call.verb, len(reply), len(dst))
	}
	for j := range dst {
		if dst[j] = math.NaN(); r.err == nil {
			dst[j] = reply[j]
		}
	}
}

// derive returns the value at x followed by the gradient.
func (r *remote) derive(x []float64) []float64 {
	if r.derived == nil {
		r.derived = make([]float64, 1+r.dimension)
	} else if slices.Equal(x, r.point) {
		return r.derived
	}
	r.point = append(r.point[:0], x...)
	if reply := r.request("gradient", x); len(reply) == 1 && !small.Finite(reply) { // outside the domain
		for j := range r.derived {
			r.derived[j] = reply[0]
		}
	} else {
		r.store(r.derived, reply)
	}
	return r.derived
}

func (r *remote) Dimension() int            { return r.dimension }
func (r *remote) Gradient(dst, x []float64) { copy(dst, r.derive(x)[1:]) }

func (r *remote) Value(x []float64) float64 {
	if r.smooth {
		return r.derive(x)[0]
	}
	var value [1]float64
	r.store(value[:], r.request("value", x))
	return value[0]
}

func (r *remote) prox(scale float64, metric []float64) (cost.Step, error) {
	if metric == nil {
		metric = small.Identity(1, r.dimension)
	}
	metric = small.Scaled(scale, metric)
	return func(x, centre []float64) error {
		if r.metric != &metric[0] {
			r.store(nil, r.request("metric", metric))
			r.metric = &metric[0]
		}
		if r.store(x, r.request("prox", centre)); !small.Finite(x) && small.Finite(centre) {
			r.fail("answered prox with numbers that are not finite")
		}
		return r.err
	}, nil
}

// The adapters of package cost go by a cost's methods, so each choice has a type.
type (
	withHessian    struct{ *remote }
	withProx       struct{ *remote }
	withEverything struct{ withHessian }
)

func (r withHessian) Hessian(dst, x []float64) { r.store(dst, r.request("hessian", x)) }

func (r *withProx) Prox(scale float64, metric []float64) (cost.Step, error) {
	return r.prox(scale, metric)
}

func (r *withEverything) Prox(scale float64, metric []float64) (cost.Step, error) {
	return r.prox(scale, metric)
}
