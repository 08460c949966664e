package cli

import (
	"context"
	"io"
	"log/slog"
	"strings"
)

// Logging holds the flag that chooses the form of notes on standard error.
type Logging struct {
	Log string `enum:"plain,text,json" default:"plain" placeholder:"FORM" help:"Notes on standard error: plain, or structured as text or json."`
}

// Logger returns a logger of the chosen form.
func (l *Logging) Logger(w io.Writer) *slog.Logger {
	switch l.Log {
	case "text":
		return slog.New(slog.NewTextHandler(w, nil))
	case "json":
		return slog.New(slog.NewJSONHandler(w, nil))
	}
	return slog.New(plain{w: w})
}

// plain writes a record for a person: its message, then its attributes.
type plain struct {
	w     io.Writer
	attrs string
}

func (plain) Enabled(_ context.Context, level slog.Level) bool { return level >= slog.LevelInfo }

func (p plain) WithGroup(string) slog.Handler { return p }

func (p plain) WithAttrs(attrs []slog.Attr) slog.Handler {
	for _, a := range attrs {
		p.attrs += " " + a.String()
	}
	return p
}

func (p plain) Handle(_ context.Context, r slog.Record) error {
	var line strings.Builder
	if r.Level == slog.LevelWarn {
		line.WriteString("warning: ")
	}
	line.WriteString(r.Message + p.attrs)
	for a := range r.Attrs {
		line.WriteString(" " + a.String())
	}
	_, err := io.WriteString(p.w, line.String()+"\n")
	return err
}
