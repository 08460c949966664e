package network

import (
	"crypto/tls"
	"net/url"
	"strings"

	"github.com/nats-io/nats.go"

	"github.com/starling-consensus/starling/internal/input"
)

// Options say how to reach a NATS server. All but URL may be empty.
type Options struct {
	URL string // of a server, or of several of a cluster, separated by commas

	Credentials    string // a file with a user's JWT and seed
	NKey           string // a file with a user's seed
	User, Password string
	Token          string

	CA        string // a file with the certificates that vouch for the server
	Cert, Key string // files with the client's own certificate
}

// String returns the servers' addresses without any secret in them.
func (o Options) String() string {
	var addresses []string
	for address := range strings.SplitSeq(o.URL, ",") {
		address = strings.TrimSpace(address)
		if at := strings.LastIndex(address, "@"); at >= 0 {
			scheme, _, found := strings.Cut(address[:at], "://")
			if address = address[at+1:]; found {
				address = scheme + "://" + address
			}
		}
		addresses = append(addresses, address)
	}
	return strings.Join(addresses, ",")
}

// apply adds o to the client's options.
func (o Options) apply(to *nats.Options) error {
	for address := range strings.SplitSeq(o.URL, ",") {
		if address = strings.TrimSpace(address); !strings.Contains(address, "://") {
			address = "nats://" + address
		}
		// The parser's own error would repeat a password.
		if u, err := url.Parse(address); err != nil || u.Hostname() == "" {
			return input.Place{Key: "--nats"}.Errorf("%q is not a server's address, such as nats://127.0.0.1:4222", o)
		}
		to.Servers = append(to.Servers, address)
	}
	to.User, to.Password, to.Token = o.User, o.Password, o.Token
	seed := func(to *nats.Options) error {
		option, err := nats.NkeyOptionFromSeed(o.NKey)
		if err != nil {
			return err
		}
		return option(to)
	}
	for _, file := range []struct {
		flag, path string
		option     nats.Option
	}{
		{"--creds", o.Credentials, nats.UserCredentials(o.Credentials)},
		{"--nkey", o.NKey, seed},
		{"--tlsca", o.CA, nats.RootCAs(o.CA)},
		{"--tlscert", o.Cert + o.Key, nats.ClientCert(o.Cert, o.Key)},
	} {
		if file.path == "" {
			continue
		}
		if err := file.option(to); err != nil {
			return input.Place{Key: file.flag}.Errorf("%w", err)
		}
	}
	if to.TLSConfig != nil {
		to.TLSConfig.MinVersion = tls.VersionTLS12
	}
	return nil
}
