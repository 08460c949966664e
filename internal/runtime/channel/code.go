package channel

import (
	"encoding/binary"
	"math"
)

// code is a uniform quantiser for the difference between a message and a
// reference that both ends hold. Its range is the largest difference, so its
// error shrinks as the run converges, and no accuracy is lost in the end. Where
// several quantities take turns in a message, each has a range of its own.
//
// Its bytes are the ranges (scaleBytes each), then on a lossy link three serial
// numbers, and then a level for each number, most significant bit first. With L
// levels, level c stands for (2c + 1 − L)/L times the range and the number's unit.
type code struct {
	bits, quantities int
	header           int
	bytes            []byte
}

const (
	// The range travels as the 11 bits of a float64's exponent and the first 5 of
	// its fraction, rounded up, which wastes at most 3% of it.
	scaleBytes  = 2
	scaleShift  = 47
	serialBytes = 2
	// The bytes travel as a message's values, in unsigned integers of this size.
	wordBytes = 4
)

// The serial numbers in a message on a lossy link.
const (
	ownSerial  = iota // of this message, or 0 if it is not to be kept
	baseSerial        // of the message that it is coded against
	ackSerial         // of the latest that the sender holds from the other end
	serials
)

func newCode(bits, width, quantities int, lossy bool) code {
	c := code{bits: bits, quantities: quantities, header: quantities * scaleBytes}
	if lossy {
		c.header += serials * serialBytes
	}
	c.bytes = make([]byte, (8*c.header+width*bits+8*wordBytes-1)/(8*wordBytes)*wordBytes)
	return c
}

func (c *code) serial(which int) uint16 {
	return binary.BigEndian.Uint16(c.bytes[c.quantities*scaleBytes+which*serialBytes:])
}

func (c *code) setSerial(which int, serial uint16) {
	binary.BigEndian.PutUint16(c.bytes[c.quantities*scaleBytes+which*serialBytes:], serial)
}

// scale returns the range of the i-th number.
func (c *code) scale(i int) float64 {
	return math.Float64frombits(uint64(binary.BigEndian.Uint16(c.bytes[i%c.quantities*scaleBytes:])) << scaleShift)
}

// quantise codes values against a reference.
func (c *code) quantise(values, reference, units []float64) {
	const largestScale = 0x7fefffffffffffff >> scaleShift // the last that is finite
	for first := range c.quantities {
		largest := 0.0
		for i := first; i < len(values); i += c.quantities {
			largest = max(largest, math.Abs(values[i]-reference[i])/units[i])
		}
		rounded := min((math.Float64bits(largest)+1<<scaleShift-1)>>scaleShift, largestScale)
		binary.BigEndian.PutUint16(c.bytes[first*scaleBytes:], uint16(rounded))
	}
	half, levels := float64(uint64(1)<<(c.bits-1)), c.bytes[c.header:c.header]
	var pending uint64
	var count int
	for i, v := range values {
		level := 0.0
		if scale := c.scale(i); scale > 0 {
			level = min(max(math.Floor((v-reference[i])/units[i]/scale*half)+half, 0), 2*half-1)
		}
		for pending, count = pending<<c.bits|uint64(level), count+c.bits; count >= 8; count -= 8 {
			levels = append(levels, byte(pending>>(count-8)))
		}
	}
	if count > 0 {
		levels = append(levels, byte(pending<<(8-count)))
	}
	clear(c.bytes[c.header+len(levels):])
}

func (c *code) toWords(words []float64) {
	for i := range len(c.bytes) / wordBytes {
		words[i] = float64(binary.BigEndian.Uint32(c.bytes[i*wordBytes:]))
	}
}

func (c *code) fromWords(words []float64) {
	for i, word := range words {
		binary.BigEndian.PutUint32(c.bytes[i*wordBytes:], uint32(word))
	}
}

// restore stores in dst, which may be the reference, the values that the code stands for.
func (c *code) restore(dst, reference, units []float64) {
	half, levels := float64(uint64(1)<<(c.bits-1)), c.bytes[c.header:]
	var pending uint64
	var count int
	for i := range dst {
		for ; count < c.bits; count += 8 {
			pending, levels = pending<<8|uint64(levels[0]), levels[1:]
		}
		count -= c.bits
		level := float64(pending >> count & (1<<c.bits - 1))
		dst[i] = reference[i] + float64((level+0.5-half)/half*c.scale(i)*units[i])
	}
}
