// Package metrics serves a run's figures in Prometheus's text format. The
// official client would take much of the memory that an agent may use.
package metrics

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

const (
	requestTimeout = 10 * time.Second
	largestRequest = 1 << 14
)

// Host is one process's figures.
type Host struct {
	Name     string // as in subjects
	Agents   int
	State    wire.State
	Epoch    int
	Round    int64
	Residual *float64 // known only to the host itself
	Silent   int
	Counters wire.Counters
}

// Serve answers GET /metrics at an address until stop is called.
func Serve(address, run string, hosts func() []Host, log *slog.Logger) (stop func(), err error) {
	place := input.Place{Key: "--metrics"}
	if _, _, err := net.SplitHostPort(address); err != nil {
		return nil, place.Errorf("%s is not an address such as 127.0.0.1:9464, or :9464 for every interface", input.Quote(address))
	}
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, place.Errorf("%w", err)
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /metrics", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
		write(w, run, hosts())
	})
	server := &http.Server{Handler: mux, ReadTimeout: requestTimeout, WriteTimeout: requestTimeout, MaxHeaderBytes: largestRequest}
	done := make(chan struct{})
	go func() {
		defer close(done)
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			log.Warn("metrics are no longer served: " + err.Error())
		}
	}()
	log.Info("serving metrics", "url", "http://"+listener.Addr().String()+"/metrics")
	return func() {
		_ = server.Close() // its only errors are the listener's, which is of no more use
		<-done
	}, nil
}

// sample is a value with the label, if any, that sets it apart within a host.
type sample struct {
	label string
	value float64
}

func one[T int | int64 | float64](value T) []sample { return []sample{{"", float64(value)}} }

var families = []struct {
	name, help string
	samples    func(*Host) []sample
}{
	{"agents", "Agents on the host.", func(h *Host) []sample { return one(h.Agents) }},
	{"state", "1 for what the host is doing.", states},
	{"epoch", "The number of the current plan.", func(h *Host) []sample { return one(h.Epoch) }},
	{"rounds_total", "Rounds completed.", func(h *Host) []sample { return one(h.Round) }},
	{"residual", "The largest change in an agent's state between its last two checks.", residual},
	{"messages_total", "Messages sent to neighbours.", func(h *Host) []sample { return one(h.Counters.Messages) }},
	{"sent_bytes_total", "The size of those messages.", func(h *Host) []sample { return one(h.Counters.Bytes) }},
	{"resends_total", "Messages sent again.", func(h *Host) []sample { return one(h.Counters.Resends) }},
	{"drops_total", "Messages received and not used.", drops},
	{"silent_neighbours", "Links that do not answer.", func(h *Host) []sample { return one(h.Silent) }},
}

func residual(h *Host) []sample {
	if h.Residual == nil {
		return nil
	}
	return one(*h.Residual)
}

func states(h *Host) []sample {
	var samples []sample
	for _, state := range []wire.State{wire.Idle, wire.Running, wire.Paused, wire.Halted, wire.Finished} {
		s := sample{label: label("state", string(state))}
		if state == h.State {
			s.value = 1
		}
		samples = append(samples, s)
	}
	return samples
}

func drops(h *Host) []sample {
	d := &h.Counters.Dropped
	reason := func(name string, count int64) sample { return sample{label("reason", name), float64(count)} }
	return []sample{
		reason("stale", d.Stale), reason("repeated", d.Repeated), reason("malformed", d.Malformed),
		reason("oversized", d.Oversized), reason("non_finite", d.NonFinite), reason("foreign", d.Foreign),
	}
}

var escaper = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

func label(name, value string) string {
	return "," + name + `="` + escaper.Replace(strings.ToValidUTF8(value, "\uFFFD")) + `"`
}

func write(w io.Writer, run string, hosts []Host) {
	for _, f := range families {
		kind := "gauge"
		if strings.HasSuffix(f.name, "_total") {
			kind = "counter"
		}
		fmt.Fprintf(w, "# HELP starling_%s %s\n# TYPE starling_%[1]s %[3]s\n", f.name, f.help, kind)
		for k := range hosts {
			labels := label("run", run)[1:] + label("host", hosts[k].Name)
			for _, s := range f.samples(&hosts[k]) {
				fmt.Fprintf(w, "starling_%s{%s%s} %s\n", f.name, labels, s.label, strconv.FormatFloat(s.value, 'g', -1, 64))
			}
		}
	}
}
