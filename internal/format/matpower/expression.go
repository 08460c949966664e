package matpower

import (
	"math"
	"strconv"
	"strings"

	"github.com/starling-consensus/starling/internal/format/input"
)

// evaluate returns the value of arithmetic on numbers and known scalars, such as
// 12/sqrt(3), or else NaN.
func (s *script) evaluate(code string) float64 {
	e := expression{rest: code, scalars: s.scalars}
	if x := e.sum(0); strings.TrimSpace(e.rest) == "" {
		return x
	}
	return math.NaN()
}

type expression struct {
	rest    string
	scalars map[string]float64
}

func (e *expression) accept(token string) bool {
	rest, found := strings.CutPrefix(strings.TrimSpace(e.rest), token)
	e.rest = rest
	return found
}

func (e *expression) sum(depth int) float64 {
	for x := e.product(depth); ; {
		switch {
		case e.rest == "":
			return x
		case e.accept("+"):
			x += e.product(depth)
		case e.accept("-"):
			x -= e.product(depth)
		default:
			return x
		}
	}
}

func (e *expression) product(depth int) float64 {
	for x := e.factor(depth); ; {
		switch {
		case e.rest == "":
			return x
		case e.accept("*"), e.accept(".*"):
			x *= e.factor(depth)
		case e.accept("/"), e.accept("./"):
			x /= e.factor(depth)
		default:
			return x
		}
	}
}

func (e *expression) factor(depth int) float64 {
	var x float64
	switch {
	case depth > input.MaxNesting:
		return math.NaN()
	case e.accept("-"):
		return -e.factor(depth + 1)
	case e.accept("+"):
		return e.factor(depth + 1)
	case e.accept("("):
		x = e.bracketed(depth)
	case e.accept("sqrt("):
		x = math.Sqrt(e.bracketed(depth))
	default:
		x = e.atom()
	}
	if e.accept("^") {
		if power := e.factor(depth + 1); !math.IsNaN(x + power) {
			return math.Pow(x, power)
		}
		return math.NaN()
	}
	return x
}

func (e *expression) bracketed(depth int) float64 {
	if x := e.sum(depth + 1); e.accept(")") {
		return x
	}
	return math.NaN()
}

func (e *expression) atom() float64 {
	numeric := e.rest != "" && e.rest[0] <= '9'
	end := 0
	for ; end < len(e.rest); end++ {
		b := e.rest[end]
		exponentSign := numeric && end > 0 && (b == '-' || b == '+') && e.rest[end-1]|0x20 == 'e'
		if !exponentSign && b != '.' && b != '_' && (b < '0' || b > '9') && (b|0x20 < 'a' || b|0x20 > 'z') {
			break
		}
	}
	word := e.rest[:end]
	e.rest = e.rest[end:]
	if numeric {
		if x, err := strconv.ParseFloat(word, 64); err == nil {
			return x
		}
	} else if x, known := e.scalars[field(word)]; known {
		return x
	}
	return math.NaN()
}
