package load

import "github.com/starling-consensus/starling/internal/format/table"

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
