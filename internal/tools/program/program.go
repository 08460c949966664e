// Package program lets another process compute agents' costs and methods. It
// speaks the line protocol of docs/programs.md on that process's standard input
// and output.
package program

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/starling-consensus/starling/internal/format/input"
)

const (
	// protocolVersion is sent in the greeting.
	protocolVersion = 1
	// pipeBuffer is what a pipe holds on every platform. A longer write goes on
	// beside the reading, or both sides could wait for each other.
	pipeBuffer = 4096
	// longestLine bounds the memory that a program's rubbish can take.
	longestLine = 1 << 27
)

// Program is one conversation. Any number of Sessions may share it.
type Program struct {
	what    string        // "the cost program"
	process *process      // nil if the other side is this program's own parent
	timeout time.Duration // for each reply; 0 for none

	mu       sync.Mutex // held for a whole exchange
	to       io.Writer
	from     *bufio.Reader
	codec    codec
	greeted  bool
	failure  error // ends the conversation
	request  []byte
	line     []byte
	writing  sync.WaitGroup
	handles  int
	released []int
}

// call is one request and the reply to it. Each cost and method has its own.
type call struct {
	verb    string
	handle  int       // -1 for a request that has none
	text    string    // follows the handle, in place of numbers
	numbers []float64 // likewise
	// textual says that the reply is words, which go to said. Otherwise its numbers go to got.
	textual bool
	said    string
	got     []float64
	// ask answers a method's question about its cost.
	ask func(verb string, numbers []float64) ([]float64, error)
	err error
}

// exchange sends the calls in one write and reads their replies. If the
// conversation fails it returns the place of the call that was being answered,
// and otherwise -1. The caller holds mu.
func (p *Program) exchange(calls []*call) (failed int) {
	if !p.greeted {
		p.greet()
	}
	if p.failure != nil {
		calls[0].err = p.failure
		return 0
	}
	p.request = p.request[:0]
	for _, c := range calls {
		p.request = p.codec.appendRequest(p.request, c)
	}
	p.send(append(p.request, '\n'))
	defer p.writing.Wait()
	defer p.process.watch(0)
	for k, c := range calls {
		if err := p.receive(c); err != nil {
			if p.failure == nil {
				p.failure = fmt.Errorf("%s %w", p.what, p.process.explain(err, c.verb))
			}
			c.err = p.failure
			return k
		}
	}
	return -1
}

// greet agrees on the protocol. A program may be slow to start.
func (p *Program) greet() {
	p.greeted = true
	if timeout := p.timeout; timeout > 0 {
		p.timeout = max(timeout, startTime)
		defer func() { p.timeout = timeout }()
	}
	hello := &call{verb: "hello", handle: protocolVersion, textual: true}
	p.exchange([]*call{hello})
	switch p.failure = hello.err; {
	case hello.err != nil:
	case hello.said == "base64":
		p.codec.base64 = true
	case hello.said != "":
		p.failure = fmt.Errorf(`%s must answer hello with "ok" or "ok base64", and answered %s`, p.what, input.Quote("ok "+hello.said))
	}
}

// send leaves errors to the reading, which may yet find the program's last words.
func (p *Program) send(data []byte) {
	p.process.watch(p.timeout)
	if p.request = data; len(data) <= pipeBuffer {
		_, _ = p.to.Write(data)
		return
	}
	p.writing.Go(func() { _, _ = p.to.Write(data) })
}

// receive reads the reply to c, and answers the questions that come before it.
func (p *Program) receive(c *call) error {
	for {
		line, err := p.readLine()
		if err != nil {
			return err
		}
		word, rest := cutWord(line)
		switch c.err = nil; {
		case string(word) == "ok" && c.textual:
			c.said = string(rest)
		case string(word) == "ok":
			c.got, err = p.codec.parse(c.got[:0], rest)
		case string(word) == "error":
			c.err = fmt.Errorf("%s failed in %s: %s", p.what, c.verb, printable(rest))
		case string(word) == "ask" && c.ask != nil:
			if err = p.answer(c, rest); err == nil {
				continue
			}
		default:
			err = errors.New(`a reply starts with "ok" or "error"; print anything else on standard error`)
		}
		if err != nil {
			return &rubbish{string(line[:min(len(line), pipeBuffer)]), err}
		}
		return nil
	}
}

// answer replies to a method's question. Finding the answer may itself take calls.
func (p *Program) answer(c *call, question []byte) error {
	verb, rest := cutWord(question)
	numbers, err := p.codec.parse(nil, rest)
	if err != nil {
		return err
	}
	p.writing.Wait()
	p.process.watch(0)
	reply := call{verb: "ok", handle: -1}
	if reply.numbers, err = c.ask(string(verb), numbers); err != nil {
		reply = call{verb: "error", handle: -1, text: printable([]byte(err.Error()))}
	}
	p.send(append(p.codec.appendRequest(p.request[:0], &reply), '\n'))
	return nil
}

// readLine returns the next line that is not blank, valid until the next call.
func (p *Program) readLine() ([]byte, error) {
	if p.from.Buffered() == 0 {
		p.process.watch(p.timeout)
	}
	for p.line = p.line[:0]; ; {
		part, err := p.from.ReadSlice('\n')
		p.line = append(p.line, part...)
		line := bytes.TrimSpace(p.line)
		switch {
		case len(p.line) > longestLine:
			return nil, &rubbish{string(p.line[:pipeBuffer]), errors.New("the line does not end")}
		case errors.Is(err, bufio.ErrBufferFull), err == nil && len(line) == 0:
		case err == nil:
			return line, nil
		case len(line) > 0:
			return nil, &rubbish{string(line[:min(len(line), pipeBuffer)]), errors.New("the line does not end")}
		default:
			return nil, err
		}
	}
}

// rubbish is a line that is no reply.
type rubbish struct {
	line  string
	cause error
}

func (r *rubbish) Error() string { return fmt.Sprintf("%s: %v", input.Quote(r.line), r.cause) }

// newHandle returns a number for a cost or a method. Those of closed sessions are
// used again, so that the program can forget what they stood for.
func (p *Program) newHandle() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	if n := len(p.released); n > 0 {
		handle := p.released[n-1]
		p.released = p.released[:n-1]
		return handle
	}
	p.handles++
	return p.handles - 1
}

// Close ends the program and whatever it has started. A nil Program is closed.
func (p *Program) Close() {
	if p != nil {
		p.process.close()
	}
}
