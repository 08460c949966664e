package status

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"time"

	"github.com/starling-consensus/starling/internal/runtime/realtime"
	"github.com/starling-consensus/starling/internal/runtime/timers"
	"github.com/starling-consensus/starling/internal/runtime/wire"
	"github.com/starling-consensus/starling/network"
)

const (
	// largestReport is the most that is put together from parts. A larger one holds
	// results, and a small one follows within a beat.
	largestReport = 1 << 20
	// longestTurns is how much longer Listen waits for large hosts, which describe
	// their agents in turns. It is enough for 2,500 agents on one.
	longestTurns = 10 * time.Second
)

// Watch keeps a board up to date until ctx ends. It waits for a server for as
// long as it takes.
func Watch(ctx context.Context, options network.Options, run string, board *Board, log *slog.Logger) error {
	driver := realtime.New(time.Now(), log)
	driver.Attach(listener{board})
	if err := driver.Start(ctx, options, run, wire.Coordinator); err != nil {
		if ctx.Err() != nil {
			return nil
		}
		return err
	}
	select {
	case <-ctx.Done():
	case <-driver.Done():
	}
	return driver.Close()
}

// Listen returns the hosts of a run that report within a span of time.
func Listen(ctx context.Context, options network.Options, run string, span time.Duration) ([]Host, error) {
	var board Board
	driver := realtime.New(time.Now(), slog.New(slog.DiscardHandler))
	driver.Attach(listener{&board})
	if err := driver.StartOrGiveUp(ctx, options, run, wire.Coordinator); err != nil {
		return nil, err
	}
	var hosts []Host
	for until := time.Now().Add(span + longestTurns); ; span = wire.SlowestBeat {
		select {
		case <-ctx.Done():
			return nil, errors.Join(ctx.Err(), driver.Close())
		case <-driver.Done():
			return nil, driver.Close()
		case <-time.After(span):
		}
		hosts = slices.DeleteFunc(board.Hosts(), func(h Host) bool { return h.State == wire.Leaving })
		if time.Now().After(until) || !slices.ContainsFunc(hosts, func(h Host) bool { return !h.described() }) {
			break
		}
	}
	if err := driver.Close(); err != nil {
		return nil, err
	}
	if len(hosts) == 0 && board.other != nil {
		return nil, errors.New("the run's hosts speak " + board.other.Error())
	}
	return hosts, nil
}

// listener is a board as a machine that never acts.
type listener struct{ board *Board }

func (l listener) Receive(_ time.Duration, from string, data []byte) { l.board.Receive(from, data) }

func (listener) Admit(_ string, size int) bool       { return size <= largestReport }
func (listener) Advance(time.Duration) time.Duration { return timers.Never }
func (listener) Excuse(time.Duration)                {}
func (listener) Over() bool                          { return false }
