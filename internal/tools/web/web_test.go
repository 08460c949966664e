package web

import (
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/output"
	"github.com/starling-consensus/starling/internal/runtime/status"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

func TestABarePortIsLoopback(t *testing.T) {
	for address, want := range map[string]string{
		"8080": "127.0.0.1 8080", ":8080": "127.0.0.1 8080", "0.0.0.0:80": "0.0.0.0 80", "[::1]:0": "::1 0", "lab:1": "lab 1",
	} {
		if host, port, err := splitAddress(address); host+" "+port != want {
			t.Errorf("%s gave %s %s (%v)", address, host, port, err)
		}
	}
	for _, address := range []string{"localhost", "70000", "http://localhost:80", "-1", ":"} {
		if _, _, err := splitAddress(address); !input.IsInvalid(err) {
			t.Errorf("%s: %v", address, err)
		}
	}
}

func TestThePageOnlyAnswersReadsUnderItsOwnName(t *testing.T) {
	h := &history{summarise: func() *status.Summary { return &status.Summary{} }}
	h.record(time.Now())
	for request, want := range map[string]int{
		"GET http://localhost:1/": 200, "GET http://127.0.0.1/main.js": 200, "GET http://[::1]:1/graph.json": 200,
		"POST http://localhost/state.json": 405, "GET http://localhost/page/index.html": 404, "GET http://other.test/state.json": 403,
	} {
		method, target, _ := strings.Cut(request, " ")
		response := httptest.NewRecorder()
		handler(nil, h, true).ServeHTTP(response, httptest.NewRequest(method, target, nil))
		if response.Code != want || want == http.StatusOK && response.Body.Len() == 0 {
			t.Errorf("%s: %d, want %d", request, response.Code, want)
		}
	}
}

func TestHistoryIsOfTheAgentsThatAreUpAndStaysBounded(t *testing.T) {
	agent := func(presence status.Presence, sensor wire.Sensor, estimate float64, reading ...float64) status.Agent {
		return status.Agent{Presence: presence, Sensor: sensor, Estimate: []output.Number{output.Number(estimate)}, Reading: output.Numbers(reading)}
	}
	summary := &status.Summary{States: []status.Agent{
		agent(status.Up, wire.Counting, 1, 10), agent(status.Up, wire.Counting, 8, 20), agent(status.Up, wire.Invalid, 2, 122),
		agent(status.Up, wire.Unread, 3), agent(status.Lost, wire.Counting, 99, 99),
	}}
	h, began := &history{summarise: func() *status.Summary { return summary }}, time.Now()
	for k := range 2 * keptSamples {
		h.record(began.Add(time.Duration(k) * sampleEvery))
	}
	all := h.state(0).History
	if got := fmt.Sprint(h.state(all[len(all)-2].Time).History); len(all) != keptSamples || got != "[{1799001 [{1 2.5 8 15}]}]" {
		t.Errorf("%d samples, the last %s", len(all), got)
	}
	if s, _ := spreadOf(append(summary.States, agent(status.Up, wire.Counting, 2)), 0); !math.IsNaN(float64(s.Readings)) {
		t.Errorf("with a private reading, their mean is given as %v", s.Readings)
	}
}
