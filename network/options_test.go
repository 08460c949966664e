package network

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nkeys"

	"github.com/starling-consensus/starling/internal/format/input"
)

func TestOptionsPrintNoSecret(t *testing.T) {
	for url, want := range map[string]string{
		"nats://a:4222, tls://b":                     "nats://a:4222,tls://b",
		"nats://user:hush@a:1,nats://hush@b:2":       "nats://a:1,nats://b:2",
		"nats://a:1,nats://user:hush,hush,hush@b:2":  "nats://a:1,nats://b:2",
		"user:hush@a,hush@b":                         "a,b",
		"nats://user:hush@hush/hush@a":               "nats://a",
		"nats://hush#hush@a":                         "nats://a",
		"nats://user:hush hush%@a:1,nats://b:2,c:33": "nats://a:1,nats://b:2,c:33",
	} {
		o := Options{URL: url, Token: "hush", Password: "hush"}
		if got := fmt.Sprintf("%+v", o); got != want {
			t.Errorf("%s is printed as %s, want %s", url, got, want)
		}
		if err := o.apply(new(nats.Options)); err != nil && strings.Contains(err.Error(), "hush") {
			t.Errorf("%s: %v", url, err)
		}
	}
}

func TestCredentialFiles(t *testing.T) {
	key, err := nkeys.CreateUser()
	if err != nil {
		t.Fatal(err)
	}
	raw, _ := key.Seed()
	seed := string(raw)
	file := func(text string) string {
		path := filepath.Join(t.TempDir(), "file")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	const jwt = "eyJhIjoxfQ.eyJiIjoyfQ.c2ln"
	creds := file("-----BEGIN NATS USER JWT-----\n" + jwt + "\n------END NATS USER JWT------\n\n" +
		"-----BEGIN USER NKEY SEED-----\n" + seed + "\n------END USER NKEY SEED------\n")

	for _, o := range []Options{{URL: "a", Credentials: creds}, {URL: "a", NKey: file(seed + "\r\n")}} {
		var client nats.Options
		if err := o.apply(&client); err != nil {
			t.Fatal(err)
		}
		if signature, err := client.SignatureCB([]byte("nonce")); err != nil || key.Verify([]byte("nonce"), signature) != nil {
			t.Errorf("the client does not sign with the file's key (%v)", err)
		}
		if o.Credentials != "" {
			if got, err := client.UserJWT(); got != jwt {
				t.Errorf("the client would show %q (%v)", got, err)
			}
		}
	}

	for want, o := range map[string]Options{
		"--nkey: this is a secret itself":   {NKey: seed},
		"--creds: this is a secret itself":  {Credentials: "-----BEGIN USER NKEY SEED-----\n" + seed},
		"--tlskey: this is a secret itself": {Cert: "a", Key: "-----BEGIN PRIVATE KEY-----\n" + seed},
		"only a seed goes in --nkey":        {Credentials: file(seed)},
		"holds no user's nkey seed":         {NKey: file(seed[:40])},
		"--nkey: open":                      {NKey: "absent"},
		"give either":                       {NKey: creds, Credentials: creds},
		"go together":                       {Cert: creds},
		"--tlsca: ":                         {CA: creds},
	} {
		o.URL = "a"
		err := o.apply(new(nats.Options))
		if !input.IsInvalid(err) || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), seed[:40]) {
			t.Errorf("got %v, want %q and no secret", err, want)
		}
	}
}
