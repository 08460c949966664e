package program

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"sync/atomic"
	"time"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/tools/child"
)

const (
	// Parent is given in place of a program. It stands for this process's own standard input
	// and output. That is how the Python package serves its caller's objects.
	Parent = "-"
	// defaultTimeout is below the default network.timeout, so that a program which
	// hangs fails the run before its agents are taken for lost.
	defaultTimeout = 8 * time.Second
	// startTime is the least time that a program has for its imports.
	startTime = 20 * time.Second
	// graceTime is how long a program has to end by itself, and to answer the calls
	// that bring an interrupted run to its end.
	graceTime = 750 * time.Millisecond
	// lastLines of a program's standard error are quoted when it fails.
	lastLines = 3
)

// Start starts a program, which is a file or a shell command. what says whether it
// computes a "cost" or a "method", for the errors.
func Start(ctx context.Context, what, command string, timeout time.Duration) (*Program, error) {
	p := &Program{what: "the " + what + " program"}
	if command == Parent {
		p.to, p.from = os.Stdout, bufio.NewReaderSize(os.Stdin, 1<<16)
		return p, nil
	}
	if err := child.Check(command); err != nil {
		return nil, input.Place{Key: "--" + what + "-program"}.Errorf("%w", err)
	}
	var err error
	if p.process, err = startProcess(ctx, command); err != nil {
		return nil, err
	}
	p.timeout, p.to, p.from = timeout, p.process.stdin, bufio.NewReaderSize(p.process.stdout, 1<<16)
	return p, nil
}

// process is a running program. A nil process is one that is not ours to watch.
type process struct {
	stdin, stdout *os.File
	stderr        tail
	stop          context.CancelFunc
	forget        func() bool // the interruption

	done chan struct{}
	exit error // valid once done is closed

	watchdog    *time.Timer
	patience    time.Duration
	hung, ended atomic.Bool // by the watchdog; by an interruption
}

func startProcess(ctx context.Context, command string) (*process, error) {
	requests, stdin, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	stdout, replies, err := os.Pipe()
	if err != nil {
		return nil, errors.Join(err, requests.Close(), stdin.Close())
	}
	alive, stop := context.WithCancel(context.WithoutCancel(ctx))
	p := &process{stdin: stdin, stdout: stdout, stop: stop, done: make(chan struct{})}
	cmd := child.Command(alive, command)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = requests, replies, io.MultiWriter(&p.stderr, os.Stderr)
	cmd.WaitDelay = graceTime
	go func() {
		p.exit = child.Run(cmd)
		close(p.done)
		_, _ = requests.Close(), replies.Close() // the reader now finds the end
	}()
	p.watchdog = time.AfterFunc(time.Hour, func() { p.hung.Store(true); p.abort() })
	p.watchdog.Stop()
	p.forget = context.AfterFunc(ctx, func() {
		time.AfterFunc(graceTime, func() { p.ended.Store(true); p.abort() })
	})
	return p, nil
}

// watch gives the program so long to reply. 0 takes the limit away.
func (p *process) watch(patience time.Duration) {
	switch {
	case p == nil:
	case patience == 0:
		p.watchdog.Stop()
	default:
		p.patience = patience
		p.watchdog.Reset(patience)
	}
}

// abort ends the program, and any read or write that waits for it.
func (p *process) abort() {
	p.stop()
	_, _ = p.stdin.Close(), p.stdout.Close() // they may be closed already
}

func (p *process) close() {
	if p == nil {
		return
	}
	p.forget()
	_ = p.stdin.Close() // it may be closed already
	select {
	case <-p.done:
	case <-time.After(graceTime):
	}
	p.abort()
	<-p.done
}

// explain ends the program, and completes the sentence "the program ..." with why
// its reply to a request could not be read.
func (p *process) explain(cause error, verb string) error {
	bad, isRubbish := errors.AsType[*rubbish](cause)
	text := "closed its output during " + verb
	if isRubbish {
		text = fmt.Sprintf("answered %s with %v", verb, bad)
	}
	if p == nil {
		return errors.New(text)
	}
	p.abort()
	<-p.done
	switch {
	case p.ended.Load():
		text = "was interrupted during " + verb
	case isRubbish:
	case p.hung.Load():
		text = fmt.Sprintf("did not answer %s within %v; it must flush its output after each reply, and --cost-timeout allows longer", verb, p.patience)
	case p.exit != nil:
		text = fmt.Sprintf("ended during %s (%v)", verb, p.exit)
	default:
		text = "ended during " + verb
	}
	if words := p.stderr.last(); words != "" {
		text += "; its last words: " + words
	}
	return errors.New(text)
}

// tail keeps the end of what is written to it.
type tail []byte

func (t *tail) Write(data []byte) (int, error) {
	*t = append(*t, data...)
	*t = (*t)[max(0, len(*t)-pipeBuffer):]
	return len(data), nil
}

func (t tail) last() string {
	lines := bytes.Split(bytes.TrimSpace(t), []byte("\n"))
	text := bytes.Join(lines[max(0, len(lines)-lastLines):], []byte(" | "))
	return printable(text[max(0, len(text)-longestWords):])
}
