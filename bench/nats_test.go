package bench_test

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/starling-consensus/starling/coordinator"
	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/runtime/broker"
	"github.com/starling-consensus/starling/internal/runtime/wire"
	"github.com/starling-consensus/starling/internal/testkit"
	"github.com/starling-consensus/starling/scenarios"
)

// BenchmarkRoundsOverNATS compares Starling, with a process for each agent, with
// a loop that sends the same number of messages of the same size and does nothing else.
func BenchmarkRoundsOverNATS(b *testing.B) {
	b.Run("ring16", func(b *testing.B) { compareWithBare(b, average(b, "{kind: ring, nodes: 16}", fixedRounds(5000))) })
	b.Run("intel-lab", func(b *testing.B) {
		s, err := scenarios.Load(testkit.Shared(b, "cases/intel-lab/average.yaml"), fixedRounds(1500))
		if err != nil {
			b.Fatal(err)
		}
		compareWithBare(b, s)
	})
}

func compareWithBare(b *testing.B, s *scenarios.Scenario) {
	var rounds, messages, ours, bare float64
	for b.Loop() {
		r, err := coordinator.Run(b.Context(), s, coordinator.Options{Command: []string{os.Args[0], "serve"}})
		if err != nil || r.Status != "completed" {
			b.Fatal(r, err)
		}
		header := len(wire.NewBatchWriter(wire.Epoch{Session: 1 << 31, Number: 1}).Take())
		rounds, messages, ours = rounds+float64(r.Rounds), messages+float64(r.Messages), ours+r.Seconds.Iterate
		bare += bareLoop(b, s.Graph, int(r.Rounds), header+int(r.Bytes/r.Messages)).Seconds()
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(rounds/ours, "rounds/s")
	b.ReportMetric(rounds/bare, "bare-rounds/s")
	b.ReportMetric(bare/ours, "of-bare")
	b.ReportMetric(1e6*ours/messages, "µs/message")
}

type bareBrief struct {
	URL, Token, Inbox string
	Neighbours        []string // their subjects
	Rounds, Size      int
}

// bareLoop returns how long the bare nodes take, once all are connected.
func bareLoop(b *testing.B, g *graph.Graph, rounds, size int) time.Duration {
	server, err := broker.Start()
	if err != nil {
		b.Fatal(err)
	}
	defer server.Close()
	const run = "bench-12345678"
	var inputs []io.WriteCloser
	var outputs []*bufio.Reader
	for i, id := range g.IDs() {
		brief := bareBrief{URL: server.Client.URL, Token: server.Client.Token, Inbox: wire.Subject(run, wire.Any, id), Rounds: rounds, Size: size}
		for _, j := range g.Neighbours(i) {
			brief.Neighbours = append(brief.Neighbours, wire.Subject(run, id, g.IDs()[j]))
		}
		node := exec.CommandContext(b.Context(), os.Args[0], "bare")
		node.Env, node.Stderr = append(os.Environ(), fmt.Sprint("GOMAXPROCS=", max(1, runtime.GOMAXPROCS(0)/g.Len()))), os.Stderr
		input, _ := node.StdinPipe()
		output, _ := node.StdoutPipe()
		if err := node.Start(); err != nil {
			b.Fatal(err)
		}
		defer func() { _, _ = input.Close(), node.Wait() }()
		_ = json.NewEncoder(input).Encode(brief) // a node that has died fails in awaitAll
		inputs, outputs = append(inputs, input), append(outputs, bufio.NewReader(output))
	}
	awaitAll := func() {
		for _, output := range outputs {
			if _, err := output.ReadString('\n'); err != nil {
				b.Fatal(err)
			}
		}
	}
	awaitAll()
	began := time.Now()
	for _, input := range inputs {
		fmt.Fprintln(input, "true")
	}
	awaitAll()
	return time.Since(began)
}

// bareNode sends a round's messages as soon as it has the last round's, from the
// subscription's own goroutine, which is the quickest way that we know.
func bareNode() error {
	var brief bareBrief
	stdin := json.NewDecoder(os.Stdin)
	if err := stdin.Decode(&brief); err != nil {
		return err
	}
	conn, err := nats.Connect(brief.URL, nats.Token(brief.Token))
	if err != nil {
		return err
	}
	defer conn.Close()
	payload, round, started := make([]byte, brief.Size), 0, make(chan struct{})
	send := func() {
		payload[0] = byte(round & 1)
		for _, subject := range brief.Neighbours {
			_ = conn.Publish(subject, payload) // the server is ours
		}
	}
	var arrived [2]int
	if _, err := conn.Subscribe(brief.Inbox, func(m *nats.Msg) {
		<-started
		for arrived[m.Data[0]]++; arrived[round&1] == len(brief.Neighbours); {
			arrived[round&1] = 0
			if round++; round < brief.Rounds {
				send()
			} else {
				fmt.Println("done")
			}
		}
	}); err != nil {
		return err
	}
	if err := conn.Flush(); err != nil {
		return err
	}
	fmt.Println("ready")
	var signal bool
	if err := stdin.Decode(&signal); err != nil {
		return err
	}
	send()
	close(started)
	_ = stdin.Decode(&signal) // until the input ends
	return nil
}
