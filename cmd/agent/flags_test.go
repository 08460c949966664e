package main

import (
	"errors"
	"flag"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/starling-consensus/starling/internal/format/input"
)

func parsed(args ...string) (*commandLine, error) {
	line := new(commandLine)
	return line, parse(optionsOf(reflect.ValueOf(line).Elem()), args)
}

func TestFlagsComeBeforeVariables(t *testing.T) {
	for name, value := range map[string]string{"URL": "url", "CREDS": "creds", "CA": "ca", "NKEY": "nkey", "TOKEN": "token"} {
		t.Setenv("NATS_"+name, value)
	}
	line, err := parsed("--id", "a,b", "--id=-1", "--tlsca", "own", "--nkey=", "--follow")
	if err != nil || !slices.Equal(line.IDs, []string{"a,b", "-1"}) || !line.Follow || line.Log != "plain" {
		t.Errorf("got %+v (%v)", line, err)
	}
	if o := line.Options(); o.URL != "url" || o.Credentials != "creds" || o.CA != "own" || o.NKey != "" || o.Token != "token" {
		t.Errorf("got %#v", o)
	}
}

func TestBadArguments(t *testing.T) {
	for args, want := range map[string]string{
		"--folow":        `unknown flag --folow; did you mean "--follow"?`,
		"--log xml":      "expected one of plain, text, json",
		"--id 1 secret":  "argument 3 follows no flag",
		"--token=secret": "unknown flag --token",
		"--run":          "needs an argument",
	} {
		_, err := parsed(strings.Fields(args)...)
		if !input.IsInvalid(err) || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%s: got %v, want %q", args, err, want)
		}
	}
	if _, err := parsed("-h"); !errors.Is(err, flag.ErrHelp) {
		t.Errorf("-h: %v", err)
	}
}
