package channel

import "slices"

// remembered is how many messages each end of a lossy link keeps as possible
// references. They are spaced so that half of them span a round trip.
const remembered = 8

// coder is one end of a link. It holds messages as they are after coding, which
// both ends know exactly.
//
// Where nothing is lost, a message is coded against the one a cycle before. On a
// lossy link it is coded against the latest that the other end has acknowledged.
// The receiver keeps only what the sender keeps, and no fewer, so it always holds that one.
type coder struct {
	lossy       bool
	units       []float64 // of each number
	sent, heard history
	serial      uint16    // of the last message sent
	spacing     uint16    // on a lossy link, between the messages that are kept
	latest      []float64 // the last message sent
}

// history is a list of messages, the oldest first. It starts with zeros under serial 0.
type history struct {
	serials  []uint16
	messages [][]float64 // those beyond the serials are spare
}

func newCoder(units []float64, cycle int, lossy bool) coder {
	width := len(units)
	start := func() history {
		h := history{serials: make([]uint16, cycle)}
		if lossy {
			h.serials = make([]uint16, 1, remembered)
		}
		for range cap(h.serials) {
			h.messages = append(h.messages, make([]float64, width))
		}
		return h
	}
	return coder{lossy: lossy, units: units, sent: start(), heard: start(), latest: make([]float64, width)}
}

func (l *coder) encode(c *code, values []float64) {
	reference := l.sent.messages[0]
	c.quantise(values, reference, l.units)
	c.restore(l.latest, reference, l.units)
	if !l.lossy {
		l.sent.add(0, l.latest, false)
		return
	}
	l.serial++
	c.setSerial(ownSerial, 0)
	c.setSerial(baseSerial, l.sent.serials[0])
	c.setSerial(ackSerial, l.heard.newest())
	if l.serial-l.sent.newest() >= l.spacing && l.serial != 0 && l.serial != l.sent.serials[0] {
		c.setSerial(ownSerial, l.serial)
		l.sent.add(l.serial, l.latest, true)
	}
}

func (l *coder) decode(c *code, dst []float64) bool {
	var serial uint16
	if l.lossy {
		serial = c.serial(ownSerial)
		l.spacing = (l.serial - c.serial(ackSerial)) / (remembered / 2)
		l.sent.forgetBefore(c.serial(ackSerial))
		if !l.heard.forgetBefore(c.serial(baseSerial)) {
			return false
		}
	}
	c.restore(dst, l.heard.messages[0], l.units)
	if serial != 0 || !l.lossy {
		l.heard.add(serial, dst, l.lossy)
	}
	return true
}

// add appends a message. A full list drops its oldest or, on a lossy link, where
// that is still the reference, its second oldest.
func (h *history) add(serial uint16, message []float64, lossy bool) {
	if len(h.serials) == len(h.messages) {
		if lossy {
			h.remove(1)
		} else {
			h.remove(0)
		}
	}
	copy(h.messages[len(h.serials)], message)
	h.serials = append(h.serials, serial)
}

func (h *history) newest() uint16 { return h.serials[len(h.serials)-1] }

func (h *history) remove(i int) {
	spare := h.messages[i]
	h.serials, h.messages = slices.Delete(h.serials, i, i+1), append(slices.Delete(h.messages, i, i+1), spare)
}

// forgetBefore makes a message the oldest, and reports whether the list has it.
func (h *history) forgetBefore(serial uint16) bool {
	at := slices.Index(h.serials, serial)
	for range at {
		h.remove(0)
	}
	return at >= 0
}
