package input

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"runtime"
	"unicode/utf8"
)

const (
	// pieceBytes is about how much of a Source is in memory at a time.
	pieceBytes = 1 << 20
	// heldBytes is the size up to which a file is simply kept in memory.
	heldBytes = 8 << 20
	// collectEvery is how many pieces may lie about as garbage. Left to itself, the
	// collector would let them pile up to the size of the numbers read so far.
	collectEvery = 24
)

// Source is a text file that can be read again and again, a piece at a time. A
// large file of plain UTF-8 stays on disk; any other is decoded into memory once.
type Source struct {
	Text // without Data, if the file stays on disk

	ctx  context.Context
	size int64
}

type progressKey struct{}

// WithProgress returns a context under which each reading of a Source tells
// report how far it has come, from 0 to 1.
func WithProgress(ctx context.Context, report func(stage string, done float64)) context.Context {
	return context.WithValue(ctx, progressKey{}, report)
}

// Open is Load for a file that may be too large to hold. Reading it fails with
// ctx's cause once that is done.
func Open(ctx context.Context, path string) (*Source, error) {
	if info, err := os.Stat(path); err == nil && info.Mode().IsRegular() && info.Size() > heldBytes {
		if info.Size() > MaxTableBytes {
			return nil, Place{File: path}.Errorf("the file is larger than the limit of %d GiB", MaxTableBytes>>30)
		}
		s := &Source{Text: Text{File: path}, ctx: ctx, size: info.Size()}
		if plain, err := s.isPlain(); err != nil {
			return nil, err
		} else if plain {
			return s, nil
		}
	}
	text, err := Load(path)
	if err != nil {
		return nil, err
	}
	return text.Source(ctx), nil
}

// Source returns text that is already in memory as a Source.
func (t Text) Source(ctx context.Context) *Source {
	if t.Data == nil {
		t.Data = []byte{}
	}
	return &Source{Text: t, ctx: ctx, size: int64(len(t.Data))}
}

// isPlain reports whether the file needs no decoding but of its line ends.
func (s *Source) isPlain() (bool, error) {
	r := s.Read()
	defer r.Close()
	for {
		piece, err := r.nextRaw()
		if errors.Is(err, errLongLine) {
			return false, nil
		}
		if len(piece) == 0 || err != nil {
			return true, err
		}
		if !utf8.Valid(piece) || bytes.IndexByte(piece, 0) >= 0 {
			return false, nil
		}
	}
}

// Reading is one pass over a Source. It must be closed.
type Reading struct {
	source *Source
	from   io.Reader
	file   *os.File
	err    error

	buffer []byte
	taken  int // the length of the last piece, at the start of buffer
	done   int64
	pieces int
}

// Read starts at the top of the file. Any error comes from Next.
func (s *Source) Read() *Reading {
	r := &Reading{source: s, from: bytes.NewReader(s.Data)}
	if s.Data == nil {
		r.file, r.err = os.Open(s.File)
		r.from = io.LimitReader(r.file, s.size) // a logger may still be adding to it
	}
	return r
}

// Close ends the pass.
func (r *Reading) Close() {
	if r.file != nil {
		_ = r.file.Close()
	}
}

// Next returns the next stretch of whole lines, as Load would give them, or
// nothing at the end. Whoever keeps a part of it should clone that part.
func (r *Reading) Next() (string, error) {
	if r.pieces++; r.pieces%collectEvery == 0 {
		runtime.GC()
	}
	piece, err := r.nextRaw()
	if err == nil && r.file != nil {
		var text Text
		text, err = decodeUTF8(r.source.File, piece)
		piece = text.Data
	}
	return string(piece), err
}

var errLongLine = errors.New("a line is too long")

func (r *Reading) nextRaw() ([]byte, error) {
	s := r.source
	if s.ctx.Err() != nil {
		return nil, context.Cause(s.ctx)
	}
	r.buffer, r.taken = append(r.buffer[:0], r.buffer[r.taken:]...), 0
	for r.err == nil && r.taken == 0 {
		had, more := len(r.buffer), int(min(pieceBytes, s.size+1))
		if had > MaxFileBytes {
			r.err = errLongLine
			break
		}
		r.buffer = append(r.buffer, make([]byte, more)...)
		n, err := io.ReadFull(r.from, r.buffer[had:])
		if r.buffer = r.buffer[:had+n]; err == io.EOF || err == io.ErrUnexpectedEOF {
			r.taken = len(r.buffer)
			break
		} else if end := bytes.LastIndexByte(r.buffer[had:], '\n'); end >= 0 {
			r.taken = had + end + 1
		}
		r.err = err
	}
	if r.err != nil {
		return nil, unreadable(s.File, r.err)
	}
	r.done += int64(r.taken)
	if report, ok := s.ctx.Value(progressKey{}).(func(string, float64)); ok && s.size > pieceBytes {
		report("reading "+filepath.Base(s.File), float64(r.done)/float64(s.size))
	}
	return r.buffer[:r.taken], nil
}
