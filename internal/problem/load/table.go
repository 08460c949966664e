package load

import (
	"cmp"
	"context"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/table"
)

// Table reads the table that key names.
func (l *Loader) Table(key, name string, options table.Options) (*table.Table, error) {
	return Read(l, key, name, func(path string) (*table.Table, []string, error) {
		t, err := table.Read(path, options)
		if err != nil {
			return nil, nil, err
		}
		return t, t.Notes, nil
	})
}

// ReadLarge is Read for a file that may be too large to hold as text.
func ReadLarge[T any](l *Loader, key, name string, reader func(*input.Source) (T, []string, error)) (T, error) {
	return Read(l, key, name, func(path string) (none T, _ []string, _ error) {
		source, err := input.Open(cmp.Or(l.Source.Context, context.Background()), path)
		if err != nil {
			return none, nil, err
		}
		return reader(source)
	})
}
