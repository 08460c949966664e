package mps

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/starling-consensus/starling/algorithms/qp"
	"github.com/starling-consensus/starling/internal/format/input"
)

// unlimited is the size from which a bound or right-hand side means none.
const unlimited = 1e20

var errInteger = errors.New("integer and semi-continuous variables are not supported; remove their markers and bounds to solve the continuous relaxation")

var fortranExponent = strings.NewReplacer("D", "e", "d", "e")

func number(text string) (float64, error) {
	value, err := strconv.ParseFloat(text, 64)
	if errors.Is(err, strconv.ErrSyntax) {
		value, err = strconv.ParseFloat(fortranExponent.Replace(text), 64)
	}
	if errors.Is(err, strconv.ErrSyntax) || math.IsNaN(value) || strings.ContainsAny(text, "xX_") {
		return 0, fmt.Errorf("%s is not a number such as -1.5 or 2e-3", input.Quote(text))
	}
	return value, nil
}

func coefficient(text string) (float64, error) {
	value, err := number(text)
	if math.IsInf(value, 0) {
		return 0, fmt.Errorf("the coefficient %s is not finite", input.Quote(text))
	}
	return value, err
}

func limit(value float64) float64 {
	if math.Abs(value) >= unlimited {
		return math.Copysign(math.Inf(1), value)
	}
	return value
}

func (r *reader) findRow(name string) (int, error) {
	if i, ok := r.rowIndex[name]; ok {
		return i, nil
	}
	return 0, fmt.Errorf("the row %s is not listed in ROWS", input.Quote(name))
}

func (r *reader) findColumn(name string) (int, error) {
	if j, ok := r.columnIndex[name]; ok {
		return j, nil
	}
	return 0, fmt.Errorf("the variable %s is not listed in COLUMNS", input.Quote(name))
}

// uncomment drops a comment, which begins with $ where a row's name could stand.
func (r *reader) uncomment(fields []string) []string {
	for k := 2; k < len(fields); k++ {
		if fields[k][0] == '$' {
			if _, isRow := r.rowIndex[fields[k]]; !isRow {
				return fields[:k]
			}
		}
	}
	return fields
}

func (r *reader) sense(fields []string) error {
	switch strings.ToUpper(fields[0]) {
	case "MAX", "MAXIMIZE", "MAXIMISE":
		r.maximize = true
	case "MIN", "MINIMIZE", "MINIMISE":
		r.maximize = false
	default:
		return fmt.Errorf("OBJSENSE is %s; it must be MIN or MAX", input.Quote(fields[0]))
	}
	return nil
}

func (r *reader) row(fields []string) error {
	if fields = r.uncomment(fields); len(fields) != 2 {
		return fmt.Errorf("a line of ROWS needs a type and a name, not %d fields", len(fields))
	}
	kind, name := strings.ToUpper(fields[0]), fields[1]
	if len(kind) != 1 || !strings.Contains("NELG", kind) {
		return fmt.Errorf("the row type %s is not N, E, L or G", input.Quote(fields[0]))
	}
	if i, repeated := r.rowIndex[name]; repeated {
		return fmt.Errorf("the row %s was already listed on line %d", input.Quote(name), r.rows[i].line)
	}
	if kind == "N" && r.objective < 0 && (r.objectiveName == "" || r.objectiveName == name) {
		r.objective = len(r.rows)
	}
	r.rowIndex[name] = len(r.rows)
	r.rows = append(r.rows, row{name: name, kind: kind[0], line: r.line})
	return nil
}

func (r *reader) column(fields []string) error {
	if len(fields) > 1 && strings.EqualFold(fields[1], "'MARKER'") {
		return errInteger
	}
	if fields = r.uncomment(fields); len(fields) != 3 && len(fields) != 5 {
		return fmt.Errorf("a line of COLUMNS needs a variable and one or two pairs of row and value, not %d fields", len(fields))
	}
	j, known := r.columnIndex[fields[0]]
	if !known {
		j = len(r.columns)
		r.columnIndex[fields[0]], r.columns = j, append(r.columns, column{name: fields[0]})
	}
	for pair := fields[1:]; len(pair) > 0; pair = pair[2:] {
		i, err := r.findRow(pair[0])
		if err != nil {
			return err
		}
		value, err := coefficient(pair[1])
		if err != nil {
			return err
		}
		r.entries = append(r.entries, entry{qp.Entry{Row: i, Column: j, Value: value}, r.line})
	}
	return nil
}

// chosen reports whether a line belongs to the section's first set.
func (r *reader) chosen(s *set, section, name string) bool {
	if s.name == "" {
		s.name = name
	}
	if name != s.name && !s.noted {
		r.notef("%s holds several sets; only the first, %s, is used", section, input.Quote(s.name))
		s.noted = true
	}
	return name == s.name
}

// rowValues reads RHS and RANGES, in which the set's name may be left out.
func (r *reader) rowValues(s *set, section string, field func(*row) *optional) func([]string) error {
	return func(fields []string) error {
		if fields = r.uncomment(fields); len(fields) < 2 || len(fields) > 5 {
			return fmt.Errorf("a line of %s needs a set's name and one or two pairs of row and value, not %d fields", section, len(fields))
		}
		for pair := fields[len(fields)%2:]; len(pair) > 0; pair = pair[2:] {
			i, err := r.findRow(pair[0])
			if err != nil {
				return err
			}
			value, err := number(pair[1])
			if err != nil {
				return err
			}
			if len(fields)%2 == 1 && !r.chosen(s, section, fields[0]) {
				continue
			}
			target := field(&r.rows[i])
			if target.given && target.value != value {
				return fmt.Errorf("the row %s already has the value %v in %s", input.Quote(pair[0]), target.value, section)
			}
			*target = optional{value, true}
		}
		return nil
	}
}

// splitBound finds a bound's parts. The set's name may be left out, and types
// that need no value may have one.
func (r *reader) splitBound(fields []string, valued bool) (setName, variable, value string, err error) {
	rest := fields[1:]
	if len(rest) == 2 && !valued {
		_, secondIsVariable := r.columnIndex[rest[1]]
		valued = !secondIsVariable && r.bounds.name != rest[0]
	}
	switch {
	case len(rest) == 3:
		return rest[0], rest[1], rest[2], nil
	case len(rest) == 2 && valued:
		return "", rest[0], rest[1], nil
	case len(rest) == 2:
		return rest[0], rest[1], "0", nil
	case len(rest) == 1 && !valued:
		return "", rest[0], "0", nil
	}
	return "", "", "", fmt.Errorf("a line of BOUNDS needs a type, a set's name, a variable and a value, not %d fields", len(fields))
}

func (r *reader) bound(fields []string) error {
	kind := strings.ToUpper(fields[0])
	switch kind {
	case "LO", "UP", "FX", "FR", "MI", "PL":
	case "BV", "LI", "UI", "SC", "SI":
		return errInteger
	default:
		return fmt.Errorf("the bound type %s is not LO, UP, FX, FR, MI or PL", input.Quote(fields[0]))
	}
	setName, variable, text, err := r.splitBound(fields, kind == "LO" || kind == "UP" || kind == "FX")
	if err != nil {
		return err
	}
	j, err := r.findColumn(variable)
	if err != nil {
		return err
	}
	value, err := number(text)
	if err != nil || setName != "" && !r.chosen(&r.bounds, "BOUNDS", setName) {
		return err
	}
	return r.columns[j].restrict(kind, limit(value))
}

func (c *column) restrict(kind string, value float64) error {
	switch kind {
	case "LO":
		c.lower = optional{value, true}
	case "UP":
		c.upper = optional{value, true}
	case "FX":
		c.lower, c.upper = optional{value, true}, optional{value, true}
	case "MI":
		c.lower = optional{math.Inf(-1), true}
	case "PL":
		c.upper = optional{math.Inf(1), true}
	case "FR":
		c.lower, c.upper = optional{math.Inf(-1), true}, optional{math.Inf(1), true}
	}
	if math.IsInf(c.lower.value, 1) || math.IsInf(c.upper.value, -1) {
		return fmt.Errorf("the bound makes %s infinite; sizes from %g mean infinity", input.Quote(c.name), unlimited)
	}
	return nil
}

// quadratic reads a matrix. QUADOBJ and QSECTION give one triangle, the others both.
func (r *reader) quadratic(section, rowName string) (func([]string) error, error) {
	target, err := r.quadraticRow(section, rowName)
	scale := 1.0
	if section == "QSECTION" && target != r.objective {
		scale = 0.5 // it gives ½xᵀQx in a constraint too
	}
	return func(fields []string) error {
		if len(fields) != 3 && len(fields) != 5 {
			return fmt.Errorf("a line of %s needs two variables and a value, not %d fields", section, len(fields))
		}
		for pair := fields[1:]; len(pair) > 0; pair = pair[2:] {
			i, errFirst := r.findColumn(fields[0])
			j, errSecond := r.findColumn(pair[0])
			value, errValue := coefficient(pair[1])
			if err := cmp.Or(errFirst, errSecond, errValue); err != nil {
				return err
			}
			q := &r.rows[target].quadratic
			*q = append(*q, entry{qp.Entry{Row: i, Column: j, Value: scale * value}, r.line})
			if i != j && (section == "QUADOBJ" || section == "QSECTION") {
				*q = append(*q, entry{qp.Entry{Row: j, Column: i, Value: scale * value}, r.line})
			}
		}
		return nil
	}, err
}

func (r *reader) quadraticRow(section, name string) (int, error) {
	if section == "QCMATRIX" || section == "QSECTION" && name != "" {
		i, err := r.findRow(name)
		if err == nil && section == "QCMATRIX" && i == r.objective {
			err = errors.New("QCMATRIX is for constraints; give the objective's matrix in QUADOBJ or QMATRIX")
		}
		return i, err
	}
	if r.objective < 0 {
		return 0, fmt.Errorf("%s needs an objective: a row of type N in ROWS", section)
	}
	return r.objective, nil
}
