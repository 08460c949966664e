package scenarios

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
)

// placer is a place in a scenario or in a table.
type placer interface {
	Errorf(format string, args ...any) error
}

func (l *loader) notef(format string, args ...any) {
	l.Notes = append(l.Notes, fmt.Sprintf(format, args...))
}

// known reports whether id is a node, or was one before the largest component was taken.
func (l *loader) known(id string) bool {
	_, ok := l.Graph.Index(id)
	return ok || l.dropped[id]
}

// member returns the place of a node that has to take part.
func (l *loader) member(id string, at placer) (int, error) {
	if i, ok := l.Graph.Index(id); ok {
		return i, nil
	}
	if l.dropped[id] {
		return 0, at.Errorf("node %s lies outside the largest component, and so takes no part", input.Quote(id))
	}
	return 0, l.stranger(id, at)
}

func (l *loader) stranger(id string, at placer) error {
	return at.Errorf("the graph has no node %s; %s", input.Quote(id), suggestID(id, l.Graph.IDs(), "its nodes"))
}

// suggestID never takes one number for a slip for another, only for another
// spelling of it.
func suggestID(id string, ids []string, they string) string {
	near, ok := "", false
	if x, err := strconv.ParseFloat(id, 64); err != nil {
		near, ok = input.Nearest(id, ids)
	} else if i := slices.IndexFunc(ids, func(other string) bool {
		y, err := strconv.ParseFloat(other, 64)
		return err == nil && x == y
	}); i >= 0 {
		near, ok = ids[i], true
	}
	if ok {
		return "did you mean " + input.Quote(near) + "?"
	}
	return they + " are " + brief(ids)
}

// brief lists ids, and leaves out the middle of a long list.
func brief(ids []string) string {
	const most = 10
	if len(ids) > most {
		return fmt.Sprintf("%s, ... %s (%d in all)", brief(ids[:most/2]), brief(ids[len(ids)-1:]), len(ids))
	}
	shown := slices.Clone(ids)
	for i, id := range ids {
		if quoted := input.Quote(id); quoted != `"`+id+`"` || strings.ContainsAny(id, ", ") {
			shown[i] = quoted
		}
	}
	return strings.Join(shown, ", ")
}

func (l *loader) names(nodes []int) []string {
	ids := make([]string, len(nodes))
	for k, i := range nodes {
		ids[k] = l.Graph.IDs()[i]
	}
	return ids
}

func (l *loader) joined(a, b int) bool {
	_, found := slices.BinarySearch(l.Graph.Neighbours(a), b)
	return found
}

func sortedKeys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }

// roll makes sure that every node gets one thing, such as its value, and that
// nothing is given for a node that does not exist.
type roll struct {
	*loader
	thing   string
	called  []bool
	ignored int
}

func (l *loader) newRoll(thing string) *roll {
	return &roll{loader: l, thing: thing, called: make([]bool, l.Graph.Len())}
}

// call returns the place of id, or -1 if that node was dropped.
func (r *roll) call(id string, at func() input.Place) (int, error) {
	i, ok := r.Graph.Index(id)
	switch {
	case r.dropped[id]:
		r.ignored++
		return -1, nil
	case !ok:
		return -1, r.stranger(id, at())
	case r.called[i]:
		return -1, at().Errorf("node %s already has a %s; keep one", input.Quote(id), r.thing)
	}
	r.called[i] = true
	return i, nil
}

// close refuses the nodes that were never called.
func (r *roll) close(at placer) error {
	var missing []int
	for i, called := range r.called {
		if !called {
			missing = append(missing, i)
		}
	}
	if len(missing) == 1 {
		return at.Errorf("there is no %s for node %s; every node of the graph needs one", r.thing, input.Quote(r.names(missing)[0]))
	} else if len(missing) > 1 {
		return at.Errorf("there is no %s for the nodes %s; every node of the graph needs one", r.thing, brief(r.names(missing)))
	}
	r.noteIgnored(r.ignored, r.thing)
	return nil
}

func (l *loader) noteIgnored(count int, thing string) {
	if count > 0 {
		l.notef("ignored %s outside the largest component", counted(count, thing))
	}
}

func counted(n int, thing string) string {
	if n == 1 {
		return "1 " + thing
	}
	return fmt.Sprintf("%d %ss", n, thing)
}

// inNodeOrder returns what a map at at gives for each node.
func inNodeOrder[V any](l *loader, byID map[string]V, at document.Cursor, thing string) ([]V, error) {
	r, ordered := l.newRoll(thing), make([]V, l.Graph.Len())
	for _, id := range sortedKeys(byID) {
		i, err := r.call(id, at.At(id).Place)
		if err != nil {
			return nil, err
		}
		if i >= 0 {
			ordered[i] = byID[id]
		}
	}
	return ordered, r.close(at)
}
