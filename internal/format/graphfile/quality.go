package graphfile

import (
	"slices"
)

// defaultQuality is the delivery ratio that a link of a k7 trace must reach
// unless the user names another.
const defaultQuality = 0.5

// ratios gathers the delivery ratios of each link and direction.
type ratios struct {
	links map[[2]int32]tally
	order [][2]int32 // the keys of links as they came
}

type tally struct {
	sum  float64
	rows int
}

func (t tally) mean() float64 { return t.sum / float64(max(1, t.rows)) }

func (r *ratios) add(from, to int32, ratio float64) {
	if r.links == nil {
		r.links = map[[2]int32]tally{}
	}
	key := [2]int32{from, to}
	link, seen := r.links[key]
	if !seen {
		r.order = append(r.order, key)
	}
	r.links[key] = tally{link.sum + ratio, link.rows + 1}
}

// keepReliable makes b's links those that reach the quality both ways, weighted
// by the worse direction. In a directed graph each direction stands for itself.
func (b *builder) keepReliable(r *ratios, quality float64) {
	const rounding = 1e-12 // of a mean that is exactly the quality
	measured, ways := 0, " both ways"
	if b.options.Directed {
		ways = ""
	}
	b.Links, b.measured = nil, true
	for _, key := range r.order {
		ratio := r.links[key].mean()
		if !b.options.Directed {
			back, both := r.links[[2]int32{key[1], key[0]}]
			if both && key[0] >= key[1] {
				continue
			}
			ratio = min(ratio, back.mean())
		}
		if measured++; ratio > 0 && ratio >= quality-rounding {
			b.link(key[0], key[1], ratio, b.options.Directed)
		}
	}
	b.notef("kept the %d of %d measured links whose mean delivery ratio is at least %g%s", len(b.Links), measured, quality, ways)
}

// dropWeakLinks applies what the weights say about which links exist.
func (b *builder) dropWeakLinks() {
	isNoRatio := func(l Link) bool { return !(l.Weight >= 0 && l.Weight <= 1) }
	switch {
	case b.measured:
		return
	case b.options.MinQuality == nil:
	case b.lengths || slices.ContainsFunc(b.Links, isNoRatio):
		b.notef("the minimum quality has no effect, as the file holds no delivery ratios: every link needs a weight from 0 to 1")
	default:
		b.keepReliable(b.weightsAsRatios(), *b.options.MinQuality)
		return
	}
	if !b.lengths {
		b.dropZeroLinks()
	}
}

// weightsAsRatios takes a weight to hold both ways only if the file has no
// sense of direction: it marks no link as one-way and lists none both ways.
func (b *builder) weightsAsRatios() *ratios {
	r := &ratios{}
	for _, l := range b.Links {
		r.add(l.From, l.To, l.Weight)
	}
	directional := slices.ContainsFunc(b.Links, func(l Link) bool {
		return l.OneWay || l.From != l.To && r.links[[2]int32{l.To, l.From}].rows > 0
	})
	for k := 0; k < len(b.Links) && !directional; k++ {
		r.add(b.Links[k].To, b.Links[k].From, b.Links[k].Weight)
	}
	return r
}

// dropZeroLinks removes the links between two nodes if all of them weigh 0. A
// zero beside another weight stays, and counts in their mean.
func (b *builder) dropZeroLinks() {
	ends := func(l Link) [2]int32 {
		if b.options.Directed {
			return [2]int32{l.From, l.To}
		}
		return [2]int32{min(l.From, l.To), max(l.From, l.To)}
	}
	absent := map[[2]int32]bool{}
	for _, l := range b.Links {
		if l.Weight == 0 && l.From != l.To {
			absent[ends(l)] = true
		}
	}
	if len(absent) == 0 {
		return
	}
	if !slices.ContainsFunc(b.Links, func(l Link) bool { return l.From != l.To && l.Weight != 0 }) {
		b.notef("every weight is 0, so the weights say nothing about which links exist; kept them all")
		return
	}
	for _, l := range b.Links {
		if l.Weight != 0 {
			delete(absent, ends(l))
		}
	}
	if len(absent) > 0 {
		b.Links = slices.DeleteFunc(b.Links, func(l Link) bool { return absent[ends(l)] })
		b.notef("links of weight 0 (%d) are not edges", len(absent))
	}
}
