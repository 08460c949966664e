package scenariofile

import "github.com/starling-consensus/starling/internal/format/document"

// Problem holds the keys of the problem section that every kind has. Package
// kinds decodes the others.
type Problem struct {
	Kind    string `json:"kind" help:"The kind of problem."`
	Private bool   `json:"private,omitempty" help:"Each agent reads its own cost with --cost."`
}

// DecodeAt implements document.Decoder.
func (p *Problem) DecodeAt(c document.Cursor) error {
	type plain Problem
	return c.Filter(IsCommon).Decode((*plain)(p))
}

// IsCommon reports whether a key of the problem section is one of Problem's.
func IsCommon(key string) bool { return key == "kind" || key == "private" }
