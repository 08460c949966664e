package metrics

import (
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/runtime/wire"
)

func TestPrometheusReadsThePage(t *testing.T) {
	var page strings.Builder
	write(&page, "a \"b\"\\\n", []Host{
		{Name: "1", State: wire.Running, Round: 40, Residual: new(0.25), Silent: 2, Counters: wire.Counters{Dropped: wire.Drops{Foreign: 3}}},
		{Name: "2", Counters: wire.Counters{Messages: 9, Resends: 4}},
		{Name: "3", Down: true},
		{Name: "4", Views: []wire.View{
			{ID: `"`, Estimate: []float64{1, 2.5}, Reading: []float64{122, 0}, Age: 1500 * time.Millisecond, Sensor: wire.Invalid, Part: &wire.Part{Agents: 5}},
			{ID: "b", Sensor: wire.Unread},
		}},
	})
	if problems, err := promlint.New(strings.NewReader(page.String())).Lint(); err != nil || len(problems) > 0 {
		t.Errorf("%v: %v", err, problems)
	}
	for _, want := range []string{
		`rounds_total{R,host="1"} 40`, `residual{R,host="1"} 0.25`, `silent_neighbours{R,host="1"} 2`, `messages_total{R,host="2"} 9`,
		`resends_total{R,host="2"} 4`, `drops_total{R,host="1",reason="foreign"} 3`, `state{R,host="1",state="running"} 1`,
		`up{R,host="2"} 1`, `up{R,host="3"} 0`, `estimate{R,host="4",agent="\"",component="1"} 2.5`, `reading{R,host="4",agent="\"",component="0"} 122`,
		`reading_age_seconds{R,host="4",agent="\""} 1.5`, `part_agents{R,host="4",agent="\""} 5`, `sensor{R,host="4",agent="b",state="none"} 1`,
	} {
		if line := "starling_" + strings.Replace(want, "R", `run="a \"b\"\\\n"`, 1) + "\n"; !strings.Contains(page.String(), line) {
			t.Errorf("no line %s", line)
		}
	}
	if strings.Count(page.String(), `host="3"`) != 1 || strings.Count(page.String(), "\nstarling_reading_age_seconds") != 1 {
		t.Errorf("figures that are not known stand in\n%s", &page)
	}
}

func TestABadAddressIsInvalid(t *testing.T) {
	for _, address := range []string{"9464", "127.0.0.1:70000"} {
		if _, err := Serve(address, "lab", nil, slog.Default()); !input.IsInvalid(err) {
			t.Errorf("%s: %v", address, err)
		}
	}
}
