package graphfile

import (
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
)

// cursor is a place in a text, for the formats that are not made of lines.
type cursor struct {
	rest string
	line int
}

// take returns the next n bytes and moves past them.
func (c *cursor) take(n int) string {
	taken := c.rest[:n]
	c.rest, c.line = c.rest[n:], c.line+strings.Count(taken, "\n")
	return taken
}

// takeWhile returns the bytes from here on that satisfy holds.
func (c *cursor) takeWhile(holds func(byte) bool) string {
	n := 0
	for n < len(c.rest) && holds(c.rest[n]) {
		n++
	}
	return c.take(n)
}

// skipSpace moves past spaces and comments: #, // and /* */.
func (c *cursor) skipSpace() {
	for c.rest != "" {
		switch first := c.rest[0]; {
		case first == '\n':
			c.rest, c.line = c.rest[1:], c.line+1
		case first <= ' ':
			c.rest = c.rest[1:]
		case strings.HasPrefix(c.rest, "\u00a0"):
			c.take(len("\u00a0"))
		case first == '#', strings.HasPrefix(c.rest, "//"):
			c.takeWhile(func(b byte) bool { return b != '\n' })
		case strings.HasPrefix(c.rest, "/*"):
			_, after, _ := strings.Cut(c.rest[2:], "*/")
			c.take(len(c.rest) - len(after))
		default:
			return
		}
	}
}

// accept moves past the next token if it is the given one.
func (c *cursor) accept(token string) bool {
	c.skipSpace()
	rest, found := strings.CutPrefix(c.rest, token)
	c.rest = rest
	return found
}

// upcoming describes the next token for a message.
func (c *cursor) upcoming() string {
	c.skipSpace()
	for word := range strings.FieldsSeq(c.rest) {
		return input.Quote(word)
	}
	return "the end of the file, which may be cut short"
}
