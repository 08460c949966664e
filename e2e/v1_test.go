package e2e_test

// testdata/v1 holds what version 1 wrote: a scenario, its plan and result, and
// every payload that reached or left the host of agent "b" in a run. Later
// releases must go on reading them, so those files never change.

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"github.com/vmihailenco/msgpack/v5"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/internal/problem/kinds"
	"github.com/starling-consensus/starling/internal/runtime/host"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

func kept(t *testing.T, name string) (path string, data []byte) {
	t.Helper()
	path = filepath.Join("testdata", "v1", name)
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return path, data
}

// covers reports whether now holds all that old does, and perhaps more keys.
func covers(now, old any) bool {
	switch old := old.(type) {
	case map[string]any:
		now, _ := now.(map[string]any)
		for key, value := range old {
			if _, has := now[key]; !has || !covers(now[key], value) {
				return false
			}
		}
		return true
	case []any:
		now, _ := now.([]any)
		for k := range old {
			if len(now) != len(old) || !covers(now[k], old[k]) {
				return false
			}
		}
		return true
	}
	return reflect.DeepEqual(now, old)
}

func opensWhole(t *testing.T, unmarshal func([]byte, any) error, old, again []byte) {
	t.Helper()
	var before, after any
	if unmarshal(old, &before) != nil || unmarshal(again, &after) != nil || !covers(after, before) {
		t.Errorf("something was lost in reading\n%v\nwhich became\n%v", before, after)
	}
}

func TestVersion1FilesOpenWhole(t *testing.T) {
	scenario, _ := kept(t, "scenario.yaml")
	planPath, planText := kept(t, "plan.json")
	resultPath, resultText := kept(t, "result.json")
	plan, err := coordinator.LoadPlan(planPath)
	if err != nil {
		t.Fatal(err)
	}
	result, err := coordinator.LoadResult(resultPath)
	if err != nil {
		t.Fatal(err)
	}
	again, _ := json.Marshal(plan)
	opensWhole(t, json.Unmarshal, planText, again)
	again, _ = json.Marshal(result)
	opensWhole(t, json.Unmarshal, resultText, again)
	for _, args := range [][]string{{}, {"--plan", planPath}} {
		wantAll(t, resultOf(t, start(t, "coordinator", append([]string{"simulate", scenario, "--json"}, args...)...), 0, "converged"), 4, 4)
	}
}

// letter is a payload with the host names of its two ends, empty for the coordinator.
type letter struct {
	From, To string
	Payload  []byte
}

// outbox keeps the values that a host sends, by receiver and round.
type outbox map[[2]int64][]float64

func (o outbox) Send(to string, data []byte) {
	var r wire.BatchReader
	if _, err := r.Open(data); to != wire.Coordinator && err == nil {
		for r.More() {
			if m, err := r.Next(); err == nil && len(m.Values) > 0 {
				o[[2]int64{int64(m.To), m.Round}] = append([]float64(nil), m.Values...)
			}
		}
	}
}

func TestAHostStillTakesPartInAVersion1Conversation(t *testing.T) {
	_, text := kept(t, "wire.json")
	var letters []letter
	if err := json.NewDecoder(bytes.NewReader(text)).Decode(&letters); err != nil {
		t.Fatal(err)
	}
	first, err := wire.Unmarshal[wire.Report](letters[0].Payload)
	if err != nil {
		t.Fatal(err)
	}
	then, now := outbox{}, outbox{}
	h := host.New(host.Config{IDs: []string{"b"}, Instance: first.Instance, Transport: now, Build: kinds.New})
	var clock time.Duration
	for _, l := range letters {
		switch l.To {
		case "b":
			h.Receive(clock, l.From, l.Payload)
			for range 3 {
				clock += 2 * time.Millisecond
				h.Advance(clock)
			}
		case wire.Coordinator:
			report, err := wire.Unmarshal[wire.Report](l.Payload)
			if err != nil {
				t.Fatal(err)
			}
			opensWhole(t, msgpack.Unmarshal, l.Payload, wire.Marshal(report))
		default:
			then.Send(l.To, l.Payload)
		}
	}
	if !h.Over() || h.Err() != nil || len(then) < 10 || !reflect.DeepEqual(now, then) {
		t.Errorf("the host left: %v, with %v; it sent\n%v\nand version 1 sent\n%v", h.Over(), h.Err(), now, then)
	}
	for e := range h.Estimates() {
		if math.Abs(e.X[0]-4)+math.Abs(e.X[1]-2) > 1e-7 || h.Stats().State != wire.Finished {
			t.Errorf("it is %s with %v", h.Stats().State, e.X)
		}
	}
}
