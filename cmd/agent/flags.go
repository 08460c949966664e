package main

import (
	"cmp"
	"flag"
	"fmt"
	"io"
	"os"
	"reflect"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/starling-consensus/starling/internal/format/document"
	"github.com/starling-consensus/starling/internal/format/input"
)

// The coordinator's parser, kong, calls methods by reflection, so the linker
// must keep every exported method of every type, which is about a quarter of
// this program. The standard parser is given the same struct tags instead.

// option is a field of the command line.
type option struct {
	name  string
	tag   reflect.StructTag
	value reflect.Value
	group string // the heading that starts with it
}

// optionsOf lists the fields of a struct, set to their defaults.
func optionsOf(line reflect.Value) []option {
	var options []option
	var group string
	for _, field := range reflect.VisibleFields(line.Type()) {
		if group = cmp.Or(field.Tag.Get("group"), group); field.Anonymous {
			continue
		}
		o := option{cmp.Or(field.Tag.Get("name"), strings.ToLower(field.Name)), field.Tag, line.FieldByIndex(field.Index), group}
		if preset := cmp.Or(os.Getenv(o.tag.Get("env")), o.tag.Get("default")); preset != "" {
			o.value.SetString(preset)
		}
		options, group = append(options, o), ""
	}
	return options
}

func (o option) set(text string) error {
	choices := o.tag.Get("enum")
	switch {
	case choices != "" && !slices.Contains(strings.Split(choices, ","), text):
		return fmt.Errorf("expected one of %s", strings.ReplaceAll(choices, ",", ", "))
	case o.value.Kind() == reflect.Slice:
		o.value.Set(reflect.Append(o.value, reflect.ValueOf(text)))
	default:
		o.value.SetString(text)
	}
	return nil
}

// parse fills the options from the arguments. Its error wraps flag.ErrHelp if
// they ask for that.
func parse(options []option, args []string) error {
	flags := flag.NewFlagSet("agent", flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	var names []string
	for _, o := range options {
		if on, ok := o.value.Addr().Interface().(*bool); ok {
			flags.BoolVar(on, o.name, false, "")
		} else {
			flags.Func(o.name, "", o.set)
		}
		names = append(names, "--"+o.name)
	}
	err := flags.Parse(args)
	if err == nil && flags.NArg() > 0 {
		// It is not quoted, because it may be an address with a password.
		err = fmt.Errorf("argument %d follows no flag, and each id needs its own --id", len(args)-flags.NArg()+1)
	}
	if err == nil {
		return nil
	}
	if name, unknown := strings.CutPrefix(err.Error(), "flag provided but not defined: "); unknown {
		return input.Place{}.Errorf("unknown flag -%s; %s", name, document.Suggest("-"+name, names))
	}
	return input.Place{}.Errorf("%w; see agent --help", err)
}

func printHelp(w io.Writer, options []option) {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(table, "Usage: agent --nats URL --run NAME --id ID [flags]\n\n%s\n", description)
	for _, o := range options {
		if o.group != "" {
			fmt.Fprintf(table, "\n%s\n", o.group)
		}
		help := strings.ReplaceAll(o.tag.Get("help"), "$$", "$")
		if variable := o.tag.Get("env"); variable != "" {
			help = fmt.Sprintf("%s ($%s).", strings.TrimSuffix(help, "."), variable)
		}
		fmt.Fprintf(table, "  --%s %s\t%s\n", o.name, o.tag.Get("placeholder"), help)
	}
	_ = table.Flush() // there is nobody to tell
}
