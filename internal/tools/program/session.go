package program

import (
	"iter"
	"sync"

	"github.com/starling-consensus/starling/algorithms/cost"
)

// largestBatch bounds the coroutines, each of which holds a stack. By then a round
// trip is a negligible part of each call.
const largestBatch = 256

// Session is the costs and methods of one run. It takes the agents of a host
// through their updates as coroutines: each runs until it needs the program, and
// then all their calls travel in one write.
//
// Several goroutines may share a Session if it uses neither Batch nor Method.
type Session struct {
	costs, methods *Program // either may be nil, and both may be the same

	mu      sync.Mutex
	objects []*object
	own     map[cost.Cost]*object // what each cost that was handed out stands for

	holding *Program // whose exchange is waiting for the answer to a question
	current *worker  // nil outside a Batch
	workers []*worker
	waiting []*worker
	calls   []*call
	update  func(k int)
	next, n int
}

// NewSession returns a Session that gets costs from one program and methods from another.
func NewSession(costs, methods *Program) *Session {
	return &Session{costs: costs, methods: methods, own: map[cost.Cost]*object{}}
}

// object is a cost or a method in a program. After its first error it makes no more calls.
type object struct {
	session *Session
	program *Program
	agent   string // whose cost it is
	call    call
	err     error
}

func (s *Session) newObject(p *Program) *object {
	o := &object{session: s, program: p, call: call{handle: p.newHandle()}}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.objects = append(s.objects, o)
	return o
}

// Err returns the error that broke the object, if any.
func (o *object) Err() error { return o.err }

// request makes a call with numbers. The reply is valid until the next call.
func (o *object) request(verb string, numbers []float64) []float64 {
	o.call.verb, o.call.text, o.call.numbers, o.call.textual = verb, "", numbers, false
	if o.do(); o.err != nil {
		return nil
	}
	return o.call.got
}

// do makes the call that has been filled in.
func (o *object) do() {
	if o.err != nil {
		return
	}
	if w := o.session.current; w != nil {
		w.await(o)
	} else {
		o.session.exchange(o.program, []*call{&o.call})
	}
	o.err = o.call.err
}

func (s *Session) exchange(p *Program, calls []*call) (failed int) {
	if s.holding != p {
		p.mu.Lock()
		defer p.mu.Unlock()
	}
	return p.exchange(calls)
}

// worker is a coroutine that runs updates until there are none left.
type worker struct {
	resume    func() (*object, bool) // gives the object whose call it waits for, or nil
	yield     func(*object) bool
	stop      func()
	awaited   *object
	abandoned bool
}

// abandoned unwinds an update whose call will never be answered.
type abandoned struct{}

func (s *Session) newWorker() *worker {
	w := &worker{}
	w.resume, w.stop = iter.Pull(func(yield func(*object) bool) {
		defer func() {
			if w.abandoned {
				_ = recover()
			}
		}()
		for w.yield = yield; ; {
			for s.next < s.n {
				s.next++
				s.update(s.next - 1)
			}
			if !yield(nil) {
				return
			}
		}
	})
	return w
}

func (w *worker) await(o *object) {
	if w.abandoned = !w.yield(o); w.abandoned {
		panic(abandoned{})
	}
}

// Batch calls update for each k below n, and gathers the calls that they make. If
// a program fails, only the update that it failed in runs to its end, so that the
// error is that agent's.
func (s *Session) Batch(n int, update func(k int)) {
	if n == 1 {
		update(0)
		return
	}
	s.update, s.next, s.n, s.waiting = update, 0, n, s.waiting[:0]
	for k := 0; k < largestBatch && s.next < n; k++ {
		if k == len(s.workers) {
			s.workers = append(s.workers, s.newWorker())
		}
		s.resume(s.workers[k])
	}
	for len(s.waiting) > 0 {
		p, waiting := s.waiting[0].awaited.program, s.waiting
		s.calls = s.calls[:0]
		for _, w := range waiting {
			if w.awaited.program == p {
				s.calls = append(s.calls, &w.awaited.call)
			}
		}
		if failed := s.exchange(p, s.calls); failed >= 0 {
			s.abandon(s.calls[failed])
			return
		}
		s.waiting = s.waiting[:0] // refilled behind the reading
		for _, w := range waiting {
			if w.awaited.program == p {
				s.resume(w)
			} else {
				s.waiting = append(s.waiting, w)
			}
		}
	}
}

func (s *Session) resume(w *worker) {
	s.current = w
	defer func() { s.current = nil }()
	if w.awaited, _ = w.resume(); w.awaited != nil {
		s.waiting = append(s.waiting, w)
	}
}

// abandon finishes the update whose call failed, and drops the others.
func (s *Session) abandon(failed *call) {
	s.next = s.n
	for _, w := range s.workers {
		if w.awaited != nil && &w.awaited.call == failed {
			_, _ = w.resume() // with no current worker, any further call is made at once
		}
	}
	s.stopWorkers()
}

func (s *Session) stopWorkers() {
	for _, w := range s.workers {
		w.stop()
	}
	s.workers = nil
}

// Close frees what the session holds, here and in the programs.
func (s *Session) Close() {
	s.stopWorkers()
	for _, o := range s.objects {
		o.program.mu.Lock()
		o.program.released = append(o.program.released, o.call.handle)
		o.program.mu.Unlock()
	}
	s.objects = nil
}

// Err returns the first error of a cost, with its agent's name. A run notices
// those of its rounds by itself, but not one in the objective of its answer.
func (s *Session) Err() error {
	for _, o := range s.objects {
		if o.err != nil {
			return o.named()
		}
	}
	return nil
}
