package wire

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"

	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"

	"github.com/starling-consensus/starling/internal/problem/task"
)

// Epoch names one plan among all that a server ever carries.
type Epoch struct {
	Session uint32 `json:"session"` // drawn by the coordinator that made it
	Number  int    `json:"number"`  // from 1
}

// The reasons for which a payload or a message in it is refused.
var (
	ErrMalformed = errors.New("malformed message")
	ErrNonFinite = errors.New("message with a number that is not finite")
)

const (
	batchFields   = 4
	messageFields = 7
	signalFields  = 5
)

// BatchWriter gathers the messages for one host. Once its buffer has grown it
// does not allocate. Writing to a buffer cannot fail, so the encoder's errors
// are ignored.
type BatchWriter struct {
	buffer  bytes.Buffer
	encoder *msgpack.Encoder
	header  int
	count   uint32
}

// NewBatchWriter returns a writer for the batches of one epoch.
func NewBatchWriter(epoch Epoch) *BatchWriter {
	w := &BatchWriter{}
	w.encoder = msgpack.NewEncoder(&w.buffer)
	_ = w.encoder.EncodeArrayLen(batchFields)
	w.uints(Version, int64(epoch.Session), int64(epoch.Number))
	w.buffer.Write([]byte{msgpcode.Array32, 0, 0, 0, 0}) // Take fills in the count
	w.header = w.buffer.Len()
	return w
}

// Empty reports whether nothing was added since the last Take.
func (w *BatchWriter) Empty() bool { return w.count == 0 }

// Add appends a message.
func (w *BatchWriter) Add(m *Message) {
	w.count++
	_ = w.encoder.EncodeArrayLen(messageFields)
	w.uints(int64(m.From), int64(m.To), int64(m.Kind), m.Round, m.Stamp)
	w.numbers(m.Values, m.Whole)
	s := m.Signal
	if s == nil {
		_ = w.encoder.EncodeNil()
		return
	}
	_ = w.encoder.EncodeArrayLen(signalFields)
	w.uints(s.Report, s.Round, s.Advice)
	_ = w.encoder.EncodeString(string(s.Verdict))
	w.numbers(s.Numbers, 0)
}

// Take returns the batch, valid until the next Add, and starts a new one.
func (w *BatchWriter) Take() []byte {
	data := w.buffer.Bytes()
	binary.BigEndian.PutUint32(data[w.header-4:], w.count)
	w.buffer.Truncate(w.header)
	w.count = 0
	return data
}

func (w *BatchWriter) uints(values ...int64) {
	for _, v := range values {
		_ = w.encoder.EncodeUint(uint64(v))
	}
}

func (w *BatchWriter) numbers(values []float64, whole int) {
	_ = w.encoder.EncodeArrayLen(len(values))
	for _, v := range values[:len(values)-whole] {
		_ = w.encoder.EncodeFloat64(v)
	}
	for _, v := range values[len(values)-whole:] {
		_ = w.encoder.EncodeUint(uint64(v))
	}
}

// BatchReader decodes batches. Its zero value is ready, and its memory never
// exceeds a small multiple of the longest batch.
type BatchReader struct {
	input   bytes.Reader
	decoder *msgpack.Decoder
	left    int
	broken  bool
	message Message
	signal  Signal
}

// Open starts on a batch and returns its epoch.
func (r *BatchReader) Open(data []byte) (Epoch, error) {
	r.input.Reset(data)
	if r.decoder == nil {
		r.decoder = msgpack.NewDecoder(&r.input)
	}
	r.broken = false
	r.expect(r.length() == batchFields)
	r.expect(r.uint(math.MaxInt32) == Version)
	epoch := Epoch{uint32(r.uint(math.MaxUint32)), int(r.uint(math.MaxInt32))}
	r.left = r.length()
	if r.broken {
		return Epoch{}, ErrMalformed
	}
	return epoch, nil
}

// More reports whether Next may be called. A malformed message ends the batch.
func (r *BatchReader) More() bool { return r.left > 0 && !r.broken }

// Next returns the next message, valid until the following call.
func (r *BatchReader) Next() (*Message, error) {
	r.left--
	m := &r.message
	r.expect(r.length() == messageFields)
	m.From, m.To, m.Kind = int(r.uint(math.MaxInt32)), int(r.uint(math.MaxInt32)), Kind(r.uint(int64(AskGap)))
	m.Round, m.Stamp = r.uint(math.MaxInt64), r.uint(math.MaxInt64)
	m.Values = r.floats(m.Values)
	m.Signal = nil
	if !r.skipNil() {
		s := &r.signal
		r.expect(r.length() == signalFields)
		s.Report, s.Round, s.Advice = r.uint(math.MaxInt64), r.uint(math.MaxInt64), r.uint(math.MaxInt64)
		s.Verdict = r.verdict()
		s.Numbers = r.floats(s.Numbers)
		m.Signal = s
	}
	switch {
	case r.broken:
		return nil, ErrMalformed
	case !Finite(m.Values) || m.Signal != nil && !Finite(m.Signal.Numbers):
		return nil, ErrNonFinite
	}
	return m, nil
}

func (r *BatchReader) expect(ok bool) { r.broken = r.broken || !ok }

func (r *BatchReader) skipNil() bool {
	code, err := r.decoder.PeekCode()
	return err == nil && code == msgpcode.Nil && r.decoder.DecodeNil() == nil
}

// length reads an array's length, which cannot exceed the bytes that are left.
func (r *BatchReader) length() int {
	n, err := r.decoder.DecodeArrayLen()
	if r.expect(err == nil && n >= 0 && n <= r.input.Len()); r.broken {
		return 0
	}
	return n
}

func (r *BatchReader) uint(most int64) int64 {
	r.expect(!r.skipNil()) // the decoder would read nil as 0
	n, err := r.decoder.DecodeInt64()
	r.expect(err == nil && n >= 0 && n <= most)
	return n
}

func (r *BatchReader) floats(dst []float64) []float64 {
	dst = dst[:0]
	for range r.length() {
		r.expect(!r.skipNil())
		v, err := DecodeFloat(r.decoder)
		if r.expect(err == nil); r.broken {
			break
		}
		dst = append(dst, v)
	}
	return dst
}

func (r *BatchReader) verdict() task.Status {
	n, err := r.decoder.DecodeBytesLen()
	if r.expect(err == nil && n >= 0 && n <= len(task.Infeasible)); r.broken || n == 0 {
		return task.Running
	}
	name := make([]byte, n)
	r.expect(r.decoder.ReadFull(name) == nil)
	status := task.Status(name)
	r.expect(status == task.Converged || status == task.Diverged || status == task.Infeasible || status == task.Unbounded)
	return status
}
