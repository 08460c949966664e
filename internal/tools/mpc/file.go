// Package mpc runs linear model predictive control in closed loop: it reads a
// plant from a file and solves one quadratic program at every step.
package mpc

import (
	"slices"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/problem/control/plant"
)

// Version is the newest version of the file format.
const Version = 1

const maxEntries = 20_000_000 // of one step's problem

// Plant is a system with the lengths of its controller's plans and of its closed loop.
type Plant struct {
	*plant.Plant
	Steps   int
	horizon int
}

type file struct {
	Version int `json:"version,omitempty"`
	plant.Keys
	Horizon int `json:"horizon"`
	Steps   int `json:"steps,omitempty"`
}

// Detect reports whether a document has a key that only an MPC file has.
func Detect(doc *document.Document) bool {
	return slices.ContainsFunc([]string{"model", "horizon", "weights"}, func(key string) bool { return doc.At(key).Given() })
}

// Decode reads and checks an MPC file. Every error is an *input.Error.
func Decode(doc *document.Document) (*Plant, error) {
	f := file{Steps: 1}
	if err := doc.CheckVersion(Version); err != nil {
		return nil, err
	}
	if err := doc.Decode(&f); err != nil {
		return nil, err
	}
	p, err := f.Plant(doc.At())
	if err != nil {
		return nil, err
	}
	states, inputs := p.B.Dims()
	switch horizon, width := float64(f.Horizon), float64(states+inputs); {
	case f.Horizon < 1 || f.Horizon > plant.MaxHorizon:
		return nil, doc.At("horizon").Errorf("is %d; it must be from 1 to %d", f.Horizon, plant.MaxHorizon)
	case horizon*width*(width+horizon*float64(len(f.InputEllipsoids))) > maxEntries:
		return nil, doc.At("horizon").Errorf("is %d, which for this model gives a problem of more than %d entries", f.Horizon, maxEntries)
	case f.Steps < 1 || f.Steps > plant.MaxSteps:
		return nil, doc.At("steps").Errorf("is %d; it must be from 1 to %d", f.Steps, plant.MaxSteps)
	}
	if err := p.DefaultTerminal(doc.At()); err != nil {
		return nil, err
	}
	return &Plant{p, f.Steps, f.Horizon}, nil
}

// Terminal returns the weight of the last predicted state, by rows.
func (p *Plant) Terminal() [][]float64 { return plant.Rows(p.P) }
