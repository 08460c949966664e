package network

import (
	"encoding/binary"
	"iter"
	"math"
	"time"
)

// A payload beyond the server's limit travels in parts. Each starts with a byte
// that MessagePack never uses, then the payload's number, its size and the
// part's offset, as 32-bit big-endian integers.
const (
	partMark   = 0xc1
	partHeader = 13
	// smallestMaxPayload is below the limit of any usable server.
	smallestMaxPayload = 256
	// Payloads from this many senders may be under way at once, and one whose
	// next part does not come in time is forgotten.
	maxPartials = 4096
	partTimeout = longestUpload
)

type splitter struct {
	number uint32
	part   []byte
}

// split yields data whole if it fits the limit, and otherwise in parts, each
// valid until the next.
func (s *splitter) split(data []byte, limit int) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		if len(data) <= limit || limit < smallestMaxPayload {
			yield(data)
			return
		}
		s.number++
		for offset := 0; offset < len(data); offset += limit - partHeader {
			s.part = append(s.part[:0], partMark)
			for _, field := range []uint32{s.number, uint32(len(data)), uint32(offset)} {
				s.part = binary.BigEndian.AppendUint32(s.part, field)
			}
			s.part = append(s.part, data[offset:min(offset+limit-partHeader, len(data))]...)
			if !yield(s.part) {
				return
			}
		}
	}
}

// joiner puts payloads together. NATS keeps one sender's messages in order, so
// a gap means a loss, and the payload is dropped like any other.
type joiner struct{ partials map[string]*partial }

type partial struct {
	number, size uint32
	data         []byte
	touched      time.Time
}

// add takes what came from a sender, and returns a payload if that completes one.
func (j *joiner) add(from string, part []byte, handler Handler) (_ []byte, whole bool) {
	if len(part) <= partHeader || part[0] != partMark {
		return part, true
	}
	number, size, offset := binary.BigEndian.Uint32(part[1:]), binary.BigEndian.Uint32(part[5:]), binary.BigEndian.Uint32(part[9:])
	p := j.partials[from]
	if offset == 0 {
		if size > math.MaxInt32 || !handler.Admit(from, int(size)) || !j.makeRoom() {
			return nil, false
		}
		p = &partial{number: number, size: size}
		j.partials[from] = p
	}
	if p == nil || p.number != number || int64(offset) != int64(len(p.data)) {
		return nil, false
	}
	// Memory follows what has come, not what the header claims.
	p.data, p.touched = append(p.data, part[partHeader:]...), time.Now()
	if len(p.data) < int(p.size) {
		return nil, false
	}
	delete(j.partials, from)
	return p.data, true
}

func (j *joiner) makeRoom() bool {
	if j.partials == nil {
		j.partials = map[string]*partial{}
	}
	for from, p := range j.partials {
		if time.Since(p.touched) > partTimeout {
			delete(j.partials, from)
		}
	}
	return len(j.partials) < maxPartials
}
