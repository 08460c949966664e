package follow

import (
	"bytes"
	"fmt"
	"log/slog"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/agent"
)

func read(t *testing.T, text string, ids ...string) (readings, log string) {
	t.Helper()
	var notes bytes.Buffer
	all := make(chan agent.Reading, 8)
	Read(t.Context(), strings.NewReader(text), ids, all, slog.New(slog.NewTextHandler(&notes, &slog.HandlerOptions{Level: slog.LevelWarn})))
	for r := range all {
		readings += fmt.Sprintf("{%s %v}", r.ID, r.Value)
	}
	return readings, notes.String()
}

func TestReadings(t *testing.T) {
	one, named, several := []string{"7"}, []string{"north"}, []string{"1", "12", "a", "a b"}
	for _, c := range []struct {
		ids        []string
		text, want string
	}{
		{one, "\uFEFF21.5\r\n\n# a remark\n -1e3 ", "{7 [21.5]}{7 [-1000]}"},
		{one, "7 2\n1,2\n[1, 2]\n1;2", "{7 [7 2]}{7 [1 2]}{7 [1 2]}{7 [1 2]}"},
		{one, `{"value": 3, "unit": "C"}` + "\n" + `{"id": 7, "value": [4]}`, "{7 [3]}{7 [4]}"},
		{named, "north 3\n4", "{north [3]}{north [4]}"},
		{several, "1 5\n12,5\n12\t5 6\n1 , 5", "{1 [5]}{12 [5]}{12 [5 6]}{1 [5]}"},
		{several, "a b 5\na 5\n" + `{"id": "a b", "value": 1}`, "{a b [5]}{a [5]}{a b [1]}"},
	} {
		if got, log := read(t, c.text, c.ids...); got != c.want || log != "" {
			t.Errorf("%q gave %s, want %s; %s", c.text, got, c.want, log)
		}
	}
}

func TestABadLineIsSkippedByItsNumber(t *testing.T) {
	for _, bad := range []string{
		"5", "3 5", "1", "1 NaN", "1 1e999", "1 21.5C", "1 1,5; 2,5", "1 1,,2", "1 []", "{", `{"value": 1}`,
		`{"id": 3, "value": 1}`, `{"id": 1}`, `{"id": 1, "value": null}`, "1 " + strings.Repeat("0", longestLine),
	} {
		got, log := read(t, "1 1\n"+bad+"\n2 2\n", "1", "2")
		if got != "{1 [1]}{2 [2]}" || !strings.Contains(log, "line 2 of") || strings.Count(log, "\n") != 1 {
			t.Errorf("%.40q gave %s, saying %.200s", bad, got, log)
		}
	}
}

func TestAnEstimateIsOneLineOfJSON(t *testing.T) {
	var line strings.Builder
	err := Write(&line, agent.Estimate{ID: "a\nb", Round: 3, X: []float64{1.5, math.NaN()}})
	if want := `"id":"a\nb","round":3,"estimate":[1.5,null]}` + "\n"; err != nil || !strings.HasSuffix(line.String(), want) {
		t.Errorf("got %q (%v)", line.String(), err)
	}
}

func TestALineChangesPartsOfACost(t *testing.T) {
	for line, want := range map[string]agent.Change{
		`{"linear": [1, 0], "upper": [null, 2]}`:          {Linear: []float64{1, 0}, Upper: []float64{math.Inf(1), 2}},
		`{"id": 7, "equalities": {"bound": 3}}`:           {Equalities: []float64{3}},
		`{"demand": {"14": 2.5}}`:                         {Demands: map[string]float64{"14": 2.5}},
		`{"row": {"size": 3, "site": "b", "sold": true}}`: {Cells: map[string]string{"size": "3", "site": "b", "sold": "true"}},
		`{"row": [3, 1]}`:                                 {Row: []float64{3, 1}},
	} {
		if got, err := parse(line, []string{"7"}); err != nil || !reflect.DeepEqual(*got.Change, want) {
			t.Errorf("%s gave %+v, %v", line, got.Change, err)
		}
	}
	if _, err := parse(`{"linaer": [1]}`, []string{"7"}); err == nil || !strings.Contains(err.Error(), `did you mean "linear"`) {
		t.Errorf("a misspelt key gives %v", err)
	}
}
