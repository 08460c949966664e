// Package metrics serves a run's figures in Prometheus's text format. The
// official client would take much of the memory that an agent may use.
package metrics

import (
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strconv"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/runtime/endpoint"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

// Host is one process's figures.
type Host struct {
	Name     string // as in the hosts file, or else as in subjects
	Down     bool   // it does not report, so it has no other figure
	Agents   int
	State    wire.State
	Epoch    int
	Round    int64
	Residual *float64 // known only to the host itself
	Silent   int
	Counters wire.Counters
	Views    []wire.View
}

// Serve answers GET /metrics at an address until stop is called.
func Serve(address, run string, hosts func() []Host, log *slog.Logger) (stop func(), err error) {
	if _, _, err := net.SplitHostPort(address); err != nil {
		return nil, input.Place{Key: "--metrics"}.Errorf(
			"%s is not an address such as 127.0.0.1:9464, or :9464 for every interface", input.Quote(address))
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /metrics", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "text/plain; version=0.0.4; charset=utf-8")
		write(w, run, hosts())
	})
	server, err := endpoint.Serve("--metrics", address, mux, log)
	if err != nil {
		return nil, err
	}
	log.Info("serving metrics", "url", "http://"+server.Address.String()+"/metrics")
	return server.Close, nil
}

// sample is a value with the labels, if any, that set it apart within a host.
type sample struct {
	label string
	value float64
}

func one[T int | int64 | float64](value T) []sample { return []sample{{"", float64(value)}} }

var families = []struct {
	name, help string
	samples    func(*Host) []sample
}{
	{upFamily, "1 if the host reports, and 0 if it should and does not.", func(h *Host) []sample { return one(indicator(!h.Down)) }},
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
	{"estimate", "The agent's current answer.", eachAgent(func(v *wire.View) []sample { return components(v.Estimate) })},
	{"reading", "The agent's latest reading.", eachAgent(func(v *wire.View) []sample { return components(v.Reading) })},
	{"reading_age_seconds", "The age of that reading.", eachAgent(age)},
	{"sensor", "1 for the state of the agent's sensor. Only a reading that is ok counts.", eachAgent(sensor)},
	{"part_agents", "Agents in the connected part of the network that the agent is in.", eachAgent(partSize)},
}

const upFamily = "up"

func indicator(holds bool) int {
	if holds {
		return 1
	}
	return 0
}

// oneOf has a sample for each choice, which is 1 for the one that was taken.
func oneOf[T ~string](taken T, choices ...T) []sample {
	samples := make([]sample, len(choices))
	for k, choice := range choices {
		samples[k] = sample{label("state", string(choice)), float64(indicator(choice == taken))}
	}
	return samples
}

func eachAgent(of func(*wire.View) []sample) func(*Host) []sample {
	return func(h *Host) (samples []sample) {
		for k := range h.Views {
			for _, s := range of(&h.Views[k]) {
				samples = append(samples, sample{label("agent", h.Views[k].ID) + s.label, s.value})
			}
		}
		return samples
	}
}

// components has the first few numbers of a vector: each is a series for Prometheus to keep.
func components(x []float64) (samples []sample) {
	for i, value := range x[:min(len(x), wire.ViewedNumbers)] {
		samples = append(samples, sample{label("component", strconv.Itoa(i)), value})
	}
	return samples
}

func age(v *wire.View) []sample {
	if v.Age <= 0 {
		return nil
	}
	return one(v.Age.Seconds())
}

func sensor(v *wire.View) []sample {
	if v.Sensor == "" {
		return nil
	}
	return oneOf(v.Sensor, wire.Counting, wire.Unread, wire.Stale, wire.Invalid)
}

func partSize(v *wire.View) []sample {
	if v.Part == nil {
		return nil
	}
	return one(v.Part.Agents)
}

func residual(h *Host) []sample {
	if h.Residual == nil {
		return nil
	}
	return one(*h.Residual)
}

func states(h *Host) []sample {
	return oneOf(h.State, wire.Idle, wire.Running, wire.Paused, wire.Halted, wire.Finished)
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
			if hosts[k].Down && f.name != upFamily {
				continue
			}
			labels := label("run", run)[1:] + label("host", hosts[k].Name)
			for _, s := range f.samples(&hosts[k]) {
				fmt.Fprintf(w, "starling_%s{%s%s} %s\n", f.name, labels, s.label, strconv.FormatFloat(s.value, 'g', -1, 64))
			}
		}
	}
}
