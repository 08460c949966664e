package span

import (
	"strings"
	"testing"
)

func TestExpand(t *testing.T) {
	for text, want := range map[string]string{
		"1..4": "1 2 3 4", "3..1": "3 2 1", `"-1..1/5"`: "-1 -0.5 0 0.5 1", "0..0.3/4": "0 0.1 0.2 0.3",
		"0.1..10/5 log": "0.1 0.3162 1 3.162 10", "1000000..2000000/2": "1000000 2000000",
		"0.5": "0.5", "../values.csv": "../values.csv",
	} {
		if got, err := Expand(text); err != nil || strings.Join(got, " ") != want {
			t.Errorf("%s gives %v and %v, want %s", text, got, err, want)
		}
	}
	for _, text := range []string{"1..", "1..x", "0.5..2", "1..2/1", "1..2/x", "0..1/3 log", "1..10 log", "1..1/3", "1..1e9", "1..inf/3", "nan..1/3"} {
		if got, err := Expand(text); err == nil {
			t.Errorf("%s gives %v, want an error", text, got)
		}
	}
}
