package matpower

import (
	"iter"
	"strings"
)

// continued stands for a line end that "..." has made a space, so that lines
// can still be counted.
const continued = '\v'

// withoutComments removes comments and empties strings, and keeps every line.
func withoutComments(text string) string {
	var code strings.Builder
	blocks := 0
	for line := range strings.Lines(text) {
		end := byte('\n')
		switch trimmed := strings.TrimSpace(line); {
		case trimmed == "%{":
			blocks++
		case trimmed == "%}" && blocks > 0:
			blocks--
		case blocks == 0 && copyCode(&code, strings.TrimSuffix(line, "\n")):
			end = continued
		}
		code.WriteByte(end)
	}
	return code.String()
}

// copyCode copies a line up to its comment, and reports whether it goes on.
func copyCode(code *strings.Builder, line string) bool {
	for i := 0; i < len(line); i++ {
		switch b := line[i]; {
		case b == '%', b == '#':
			return false
		case b == '.' && strings.HasPrefix(line[i:], "..."):
			return true
		case b == '"', b == '\'' && (i == 0 || strings.IndexByte(" \t=,;([{'", line[i-1]) >= 0): // else a transpose
			length := strings.IndexByte(line[i+1:], b)
			if length < 0 {
				return false
			}
			code.WriteString("''")
			i += length + 1
		case b == continued:
			code.WriteByte(' ')
		default:
			code.WriteByte(b)
		}
	}
	return false
}

// pieces yields the parts of code between separators that stand outside all
// brackets, without padding, each with the line on which it starts.
func pieces(code string, line int, separators string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		depth, start, startLine := 0, -1, line
		for i := 0; i <= len(code); i++ {
			if i == len(code) || depth == 0 && strings.IndexByte(separators, code[i]) >= 0 {
				if start >= 0 && !yield(startLine, strings.TrimSpace(code[start:i])) || i == len(code) {
					return
				}
				start = -1
			} else if start < 0 && code[i] > ' ' {
				start, startLine = i, line
			}
			switch code[i] {
			case '(', '[', '{':
				depth++
			case ')', ']', '}':
				depth = max(0, depth-1)
			case '\n', continued:
				line++
			}
		}
	}
}
