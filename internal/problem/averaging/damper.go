package averaging

import (
	"math"

	"github.com/starling-consensus/starling/algorithms"
)

// damper guards async ADMM. With long delays a relaxation near 2 rings for a long
// time, and no theorem covers every schedule, so an error that grows or stands
// still brings the relaxation down.
type damper struct {
	parameters algorithms.Parameters
	patience   int
	best       float64
	bestRound  int
}

const (
	dampingCut      = 0.8 // five cuts take the relaxation from 1.8 to below 0.6
	leastRelaxation = 0.5 // a quarter of a full step: lower only slows the run
	calmRelaxation  = 1.2 // up to here delays were not seen to make ADMM ring
	ringingGrowth   = 100 // above the tenfold swings that loss alone causes
)

func (d *damper) observe(round int, distance float64) (algorithms.Tuning, bool) {
	if d.best == 0 || distance < d.best/2 {
		d.best, d.bestRound = distance, round
	}
	if d.parameters.Relaxation < leastRelaxation || distance < ringingGrowth*d.best && round-d.bestRound <= d.patience {
		return algorithms.Tuning{}, false
	}
	if d.parameters.Relaxation <= calmRelaxation && distance < d.best { // slow, but falling
		d.best, d.bestRound = distance, round
		return algorithms.Tuning{}, false
	}
	d.parameters.Relaxation *= dampingCut
	d.best, d.patience = 0, min(2*d.patience, math.MaxInt32/2)
	return algorithms.Tuning{Parameters: d.parameters}, true
}
