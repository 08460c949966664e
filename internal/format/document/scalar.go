package document

import (
	"errors"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"
)

func (c Cursor) decodeScalar(v reflect.Value) error {
	switch {
	case v.Kind() == reflect.String:
		if !c.node.scalar() || c.node.kind == plain && c.node.text == "" {
			return c.expected("text")
		}
		v.SetString(c.node.text)
		return nil
	case v.Kind() == reflect.Bool:
		return c.boolean(v)
	case v.CanFloat():
		x, err := c.number()
		v.SetFloat(x)
		return err
	case v.CanInt(), v.CanUint():
		return c.whole(v)
	}
	panic("document: cannot decode into " + v.Type().String())
}

func (c Cursor) boolean(v reflect.Value) error {
	if c.node.kind == plain {
		switch strings.ToLower(c.node.text) {
		case "true", "yes", "on":
			v.SetBool(true)
			return nil
		case "false", "no", "off":
			v.SetBool(false)
			return nil
		}
	}
	return c.expected("true or false")
}

// float reads a scalar as a number, which may be infinite or NaN.
func (n *node) float() (float64, bool) {
	if n.kind != plain {
		return 0, false
	}
	x, err := strconv.ParseFloat(n.text, 64)
	if err == nil || errors.Is(err, strconv.ErrRange) {
		return x, true
	}
	switch strings.ToLower(n.text) {
	case ".inf", "+.inf":
		return math.Inf(1), true
	case "-.inf":
		return math.Inf(-1), true
	case ".nan":
		return math.NaN(), true
	}
	x, err = strconv.ParseFloat(strings.ReplaceAll(n.text, "−", "-"), 64) // the minus sign of typeset text
	return x, err == nil
}

func (c Cursor) number() (float64, error) {
	x, ok := c.node.float()
	if ok && (math.IsNaN(x) || math.IsInf(x, 0)) {
		return 0, c.expected("a finite number")
	}
	if ok {
		return x, nil
	}
	if _, err := strconv.ParseFloat(strings.Replace(c.node.text, ",", ".", 1), 64); err == nil && c.node.kind == plain {
		return 0, c.expected("a number with a decimal point and no comma")
	}
	return 0, c.expected("a number")
}

// whole reads 100000, 100_000 and 1e5 alike. A leading zero does not mean octal.
func (c Cursor) whole(v reflect.Value) error {
	x, ok := c.node.float()
	if !ok || x != math.Trunc(x) {
		return c.expected("a whole number")
	}
	digits := strings.TrimPrefix(strings.ReplaceAll(c.node.text, "_", ""), "+")
	if math.Abs(x) < 1<<53 {
		digits = strconv.FormatInt(int64(x), 10)
	}
	bits := v.Type().Bits()
	if v.CanUint() {
		u, err := strconv.ParseUint(digits, 10, bits)
		if err != nil {
			return c.expected("a whole number from 0 to 2^" + strconv.Itoa(bits) + "-1")
		}
		v.SetUint(u)
		return nil
	}
	i, err := strconv.ParseInt(digits, 10, bits)
	if err != nil {
		return c.expected("a whole number smaller than 2^" + strconv.Itoa(bits-1))
	}
	v.SetInt(i)
	return nil
}

func (c Cursor) duration(into *time.Duration) error {
	d, err := time.ParseDuration(strings.ReplaceAll(c.node.text, " ", ""))
	if x, ok := c.node.float(); ok && x == 0 {
		err = nil
	}
	if err != nil || d < 0 {
		return c.expected("a duration with its unit, such as 20ms, 1.5s or 2m")
	}
	*into = d
	return nil
}
