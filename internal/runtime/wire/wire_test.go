package wire_test

import (
	"errors"
	"math"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/vmihailenco/msgpack/v5"
	"pgregory.net/rapid"

	"github.com/starling-consensus/starling/internal/problem/task"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

var epoch = wire.Epoch{Session: 0xdeadbeef, Number: 3}

func batchOf(messages ...wire.Message) []byte {
	w := wire.NewBatchWriter(epoch)
	for i := range messages {
		w.Add(&messages[i])
	}
	return w.Take()
}

func pack[T any](t testing.TB, value T) []byte {
	t.Helper()
	data, err := msgpack.Marshal(value)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestMessagesSurviveTheWireAndKnowTheirSize(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		count := rapid.Int64Min(0)
		numbers := rapid.SliceOfN(rapid.Float64(), 1, 40)
		sent := wire.Message{
			From: rapid.IntRange(0, math.MaxInt32).Draw(t, "from"), To: rapid.IntRange(0, 300).Draw(t, "to"),
			Kind: wire.Kind(rapid.IntRange(0, 3).Draw(t, "kind")), Round: count.Draw(t, "round"), Stamp: count.Draw(t, "stamp"),
			Values: numbers.Draw(t, "values"),
		}
		if rapid.Bool().Draw(t, "signal") {
			sent.Signal = &wire.Signal{
				Report: count.Draw(t, "report"), Round: count.Draw(t, "effective"), Advice: count.Draw(t, "advice"),
				Verdict: rapid.SampledFrom([]task.Status{"", task.Converged, task.Infeasible}).Draw(t, "verdict"),
				Numbers: numbers.Draw(t, "numbers"),
			}
		}
		data := batchOf(sent)
		if size := len(data) - len(batchOf()); size != sent.Size() {
			t.Fatalf("the encoding has %d bytes, and Size says %d", size, sent.Size())
		}
		var r wire.BatchReader
		if id, err := r.Open(data); err != nil || id != epoch {
			t.Fatalf("Open gave %v, %v", id, err)
		}
		if got, err := r.Next(); err != nil || !reflect.DeepEqual(*got, sent) || r.More() {
			t.Fatalf("got %+v, %v", got, err)
		}
	})
}

// Other languages' libraries choose the shortest form of a header or a number.
func TestABatchFromAnotherEncoderIsRead(t *testing.T) {
	data := pack(t, []any{1, 7, 2, []any{[]any{4, 5, 0, 9, 0, []any{1.5, 2, float32(0.25)}, nil}}})
	var r wire.BatchReader
	if id, err := r.Open(data); err != nil || id != (wire.Epoch{Session: 7, Number: 2}) {
		t.Fatalf("Open gave %v, %v", id, err)
	}
	if m, err := r.Next(); err != nil || m.Round != 9 || !slices.Equal(m.Values, []float64{1.5, 2, 0.25}) {
		t.Fatalf("got %+v, %v", m, err)
	}
}

func TestANonFiniteMessageIsDroppedAlone(t *testing.T) {
	var r wire.BatchReader
	if _, err := r.Open(batchOf(
		wire.Message{Values: []float64{math.NaN()}},
		wire.Message{Signal: &wire.Signal{Numbers: []float64{math.Inf(-1)}}},
		wire.Message{Values: []float64{3}},
	)); err != nil {
		t.Fatal(err)
	}
	for range 2 {
		if _, err := r.Next(); !errors.Is(err, wire.ErrNonFinite) {
			t.Fatalf("got %v", err)
		}
	}
	if m, err := r.Next(); err != nil || m.Values[0] != 3 {
		t.Fatalf("got %+v, %v", m, err)
	}
}

func TestClaimedLengthsCostNoMemory(t *testing.T) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for _, text := range []string{
		"\x82\xa7version\x01\xa4gone\xdd\x7f\xff\xff\xff",
		"\x82\xa7version\x01\xa5state\xdb\x7f\xff\xff\xff",
		"\x82\xa7version\x01\xa1x" + strings.Repeat("\x91", 10_000) + "\x00",
	} {
		if _, err := wire.Unmarshal[wire.Report]([]byte(text)); !errors.Is(err, wire.ErrMalformed) {
			t.Errorf("%.30q gave %v", text, err)
		}
	}
	if runtime.ReadMemStats(&after); after.TotalAlloc-before.TotalAlloc > 1<<20 {
		t.Errorf("%d bytes were allocated", after.TotalAlloc-before.TotalAlloc)
	}
}

func TestAnotherVersionIsNamedWhateverElseItHolds(t *testing.T) {
	_, err := wire.Unmarshal[wire.Report](pack(t, map[string]any{"version": 2, "instance": 77, "state": []int{1}}))
	if other, ok := errors.AsType[*wire.VersionError](err); !ok || *other != (wire.VersionError{Version: 2, Instance: 77}) {
		t.Fatalf("got %v", err)
	}
}

func TestAnyTextMakesOneTokenOfItsOwn(t *testing.T) {
	seen := map[string]string{}
	for _, id := range []string{"7", "007", "a.b", "a_2Eb", "*", ">", "", " ", "Zürich", "a b\r\n", strings.Repeat("x", 5000)} {
		name := wire.HostName([]string{id})
		if strings.ContainsAny(name, ".*> \t\r\n") || name == "" || len(name) > 64 {
			t.Errorf("%.20q gave %q", id, name)
		}
		if other, clash := seen[name]; clash {
			t.Errorf("%q and %q share a name", id, other)
		}
		seen[name] = id
		if tokens := strings.Split(wire.Subject(id, name, name), "."); len(tokens) != 5 {
			t.Errorf("%.20q gave the subject %q", id, tokens)
		}
	}
	if wire.HostName([]string{"a", "bc"}) != wire.HostName([]string{"bc", "a"}) ||
		wire.HostName([]string{"a", "bc"}) == wire.HostName([]string{"ab", "c"}) {
		t.Error("a host's name must depend on the set of its ids, and on nothing else")
	}
}

func FuzzBatch(f *testing.F) {
	f.Add(batchOf(wire.Message{From: 1, To: 2, Round: 3, Values: []float64{4}}, wire.Message{Kind: wire.Ask, Stamp: 99}))
	f.Add(batchOf(wire.Message{Signal: &wire.Signal{Report: 1, Verdict: task.Converged, Numbers: []float64{1, 2}}}))
	f.Fuzz(func(t *testing.T, data []byte) {
		var r wire.BatchReader
		if _, err := r.Open(data); err != nil {
			return
		}
		for r.More() {
			m, err := r.Next()
			if err != nil {
				continue
			}
			if len(m.Values) > len(data) || m.From < 0 || m.Round < 0 || m.Kind > wire.Alive || !wire.Finite(m.Values) {
				t.Fatalf("accepted %+v", m)
			}
		}
	})
}

func FuzzControl(f *testing.F) {
	f.Add(wire.Marshal(&wire.Report{
		Version: 1, Silent: [][2]int{{1, 2}}, Hello: &wire.Hello{IDs: []string{"a"}, Curvatures: []task.Curvature{{Dimension: 1}}},
		Results: &wire.Results{Agents: []wire.Result{{Answer: task.Answer{X: []float64{1}}}}},
	}))
	f.Add(wire.Marshal(&wire.Order{Version: 1, Command: wire.Start, Plan: &wire.Plan{Agents: []wire.Agent{{
		ID: "a", Neighbours: []wire.Neighbour{{Node: 1}}, Local: task.Local{Value: []float64{1}, QP: &task.QP{}},
	}}}}))
	f.Fuzz(func(t *testing.T, data []byte) {
		if r, err := wire.Unmarshal[wire.Report](data); err == nil {
			if _, err := wire.Unmarshal[wire.Report](wire.Marshal(r)); err != nil {
				t.Fatalf("a report that was accepted cannot be sent on: %v", err)
			}
		}
		if o, err := wire.Unmarshal[wire.Order](data); err == nil && o.Version != wire.Version {
			t.Fatalf("accepted version %d", o.Version)
		}
	})
}
