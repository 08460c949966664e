package load

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
)

// Placer is a place in a scenario or in a table.
type Placer interface {
	Errorf(format string, args ...any) error
}

// Notef tells the user of something that was guessed, folded or left out.
func (l *Loader) Notef(format string, args ...any) {
	l.Notes = append(l.Notes, fmt.Sprintf(format, args...))
}

// Known reports whether id is a node, or was one before the largest component was taken.
func (l *Loader) Known(id string) bool {
	_, ok := l.Graph.Index(id)
	return ok || l.Dropped[id]
}

// Member returns the place of a node that has to take part.
func (l *Loader) Member(id string, at Placer) (int, error) {
	if i, ok := l.Graph.Index(id); ok {
		return i, nil
	}
	if l.Dropped[id] {
		return 0, at.Errorf("node %s lies outside the largest component, and so takes no part", input.Quote(id))
	}
	return 0, l.UnknownNode(id, at)
}

// UnknownNode refuses an id that the graph lacks.
func (l *Loader) UnknownNode(id string, at Placer) error {
	return at.Errorf("the graph has no node %s; %s", input.Quote(id), SuggestID(id, l.Graph.IDs(), "its nodes"))
}

// SuggestID never takes one number for a slip for another, only for another
// spelling of it.
func SuggestID(id string, ids []string, they string) string {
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
	return they + " are " + Brief(ids)
}

// Brief lists ids, and leaves out the middle of a long list.
func Brief(ids []string) string {
	const most = 10
	if len(ids) > most {
		return fmt.Sprintf("%s, ... %s (%d in all)", Brief(ids[:most/2]), Brief(ids[len(ids)-1:]), len(ids))
	}
	shown := slices.Clone(ids)
	for i, id := range ids {
		if quoted := input.Quote(id); quoted != `"`+id+`"` || strings.ContainsAny(id, ", ") {
			shown[i] = quoted
		}
	}
	return strings.Join(shown, ", ")
}

// IDs returns the ids of nodes.
func (l *Loader) IDs(nodes []int) []string {
	ids := make([]string, len(nodes))
	for k, i := range nodes {
		ids[k] = l.Graph.IDs()[i]
	}
	return ids
}

// Joined reports whether two nodes are neighbours.
func (l *Loader) Joined(a, b int) bool {
	_, found := slices.BinarySearch(l.Graph.Neighbours(a), b)
	return found
}

// SortedKeys returns a map's keys in byte order.
func SortedKeys[V any](m map[string]V) []string { return slices.Sorted(maps.Keys(m)) }

// Checklist makes sure that every node gets one thing, such as its value, and that
// nothing is given for a node that does not exist.
type Checklist struct {
	*Loader
	thing   string
	ticked  []bool
	ignored int
}

// NewChecklist starts a list on which no node has its thing yet.
func (l *Loader) NewChecklist(thing string) *Checklist {
	return &Checklist{Loader: l, thing: thing, ticked: make([]bool, l.Graph.Len())}
}

// Tick returns the place of id, or -1 if that node was dropped.
func (r *Checklist) Tick(id string, at func() input.Place) (int, error) {
	i, ok := r.Graph.Index(id)
	switch {
	case r.Dropped[id]:
		r.ignored++
		return -1, nil
	case !ok:
		return -1, r.UnknownNode(id, at())
	case r.ticked[i]:
		return -1, at().Errorf("node %s already has a %s; keep one", input.Quote(id), r.thing)
	}
	r.ticked[i] = true
	return i, nil
}

// Complete refuses the nodes that were never ticked.
func (r *Checklist) Complete(at Placer) error {
	var missing []int
	for i, ticked := range r.ticked {
		if !ticked {
			missing = append(missing, i)
		}
	}
	if len(missing) == 1 {
		return at.Errorf("there is no %s for node %s; every node of the graph needs one", r.thing, input.Quote(r.IDs(missing)[0]))
	} else if len(missing) > 1 {
		return at.Errorf("there is no %s for the nodes %s; every node of the graph needs one", r.thing, Brief(r.IDs(missing)))
	}
	r.NoteIgnored(r.ignored, r.thing)
	return nil
}

// NoteIgnored notes things that belong to nodes outside the largest component.
func (l *Loader) NoteIgnored(count int, thing string) {
	if count > 0 {
		l.Notef("ignored %s outside the largest component", Counted(count, thing))
	}
}

// Counted writes a count with its noun.
func Counted(n int, thing string) string {
	if n == 1 {
		return "1 " + thing
	}
	return fmt.Sprintf("%d %ss", n, thing)
}

// InNodeOrder returns what a map at at gives for each node.
func InNodeOrder[V any](l *Loader, byID map[string]V, at document.Cursor, thing string) ([]V, error) {
	r, ordered := l.NewChecklist(thing), make([]V, l.Graph.Len())
	for _, id := range SortedKeys(byID) {
		i, err := r.Tick(id, at.At(id).Place)
		if err != nil {
			return nil, err
		}
		if i >= 0 {
			ordered[i] = byID[id]
		}
	}
	return ordered, r.Complete(at)
}
