package load

import (
	"slices"
	"strings"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
)

// OneOf refuses a name that is not among the known ones.
func OneOf(at document.Cursor, what, name string, known []string) error {
	if slices.Contains(known, name) {
		return nil
	}
	return at.Errorf("unknown %s %s; %s", what, input.Quote(name), document.Suggest(name, known))
}

// Chosen returns the one key among forms that the map at at has.
func Chosen(at document.Cursor, forms ...string) (string, error) {
	given := slices.DeleteFunc(at.Keys(), func(key string) bool { return !slices.Contains(forms, key) })
	switch {
	case len(given) == 0:
		return "", at.Errorf("needs one of the keys %s", strings.Join(forms, ", "))
	case len(given) > 1 && at.At(given[0]).Overridden() != at.At(given[1]).Overridden():
		return "", at.At(given[1]).Errorf("cannot stand beside %s; remove that with --set %s=null", given[0], at.At(given[0]).Place().Key)
	case len(given) > 1:
		return "", at.At(given[1]).Errorf("cannot stand beside %s; keep one of them", given[0])
	}
	return given[0], nil
}

// Only refuses any key of the map at at that would have no effect.
func Only(at document.Cursor, form string, allowed ...string) error {
	for _, key := range at.Keys() {
		if !slices.Contains(allowed, key) {
			return at.At(key).Errorf("does not apply to %s, whose keys are %s", form, strings.Join(allowed, ", "))
		}
	}
	return nil
}

// Need refuses the map at at if it lacks one of keys.
func Need(at document.Cursor, keys ...string) error {
	for _, key := range keys {
		if !at.At(key).Given() {
			return at.Errorf("the key %q is missing", key)
		}
	}
	return nil
}

// InRange refuses value, which stands at at, unless it is ok.
func InRange[T int | float64](at document.Cursor, value T, ok bool, right string) error {
	if ok {
		return nil
	}
	return at.Errorf("must be %s, not %v", right, value)
}

// CellsFit guards memory that a few bytes of scenario could ask for.
func CellsFit(at Placer, rows, columns int) error {
	if int64(rows)*int64(columns) > input.MaxCells {
		return at.Errorf("%d times %d numbers are more than the limit of %d", rows, columns, input.MaxCells)
	}
	return nil
}
