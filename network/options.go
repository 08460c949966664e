package network

import (
	"crypto/tls"
	"net/url"
	"slices"
	"strings"

	"github.com/nats-io/nats.go"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/keyfile"
)

// Options say how to reach a NATS server. All but URL may be empty.
type Options struct {
	URL string // of a server, or of several of a cluster, separated by commas
	// Server, if set, is a server in this process, which URL then only names.
	Server nats.InProcessConnProvider `json:"-"`

	Credentials    string // a file with a user's JWT and seed
	NKey           string // a file with a user's seed
	User, Password string
	Token          string

	CA        string // a file with the certificates that vouch for the server
	Cert, Key string // files with the client's own certificate
}

// String returns the servers' addresses without any secret in them.
func (o Options) String() string {
	addresses := o.addresses()
	for k, address := range addresses {
		if at := strings.LastIndex(address, "@"); at >= 0 {
			scheme, _, found := strings.Cut(address[:at], "://")
			if addresses[k] = address[at+1:]; found {
				addresses[k] = scheme + "://" + addresses[k]
			}
		}
	}
	return strings.Join(addresses, ",")
}

// addresses splits URL at the commas that are not part of a password.
func (o Options) addresses() []string {
	var addresses []string
	first := 0 // of the pieces that a password may have begun in
	for piece := range strings.SplitSeq(o.URL, ",") {
		if strings.Contains(piece, "://") {
			first = len(addresses)
		}
		addresses = append(addresses, strings.TrimSpace(piece))
		if strings.Contains(piece, "@") {
			addresses = append(addresses[:first], strings.Join(addresses[first:], ","))
			first = len(addresses)
		}
	}
	return addresses
}

// servers returns the addresses in URL.
func (o Options) servers() ([]*url.URL, error) {
	var urls []*url.URL
	for _, address := range o.addresses() {
		if !strings.Contains(address, "://") {
			address = "nats://" + address
		}
		// The parser's own error would repeat a password.
		u, err := url.Parse(address)
		if err != nil || u.Hostname() == "" || strings.Contains(u.Path+u.RawQuery+u.Fragment, "@") {
			return nil, input.Place{Key: "--nats"}.Errorf(
				"%q is not a server's address, such as nats://127.0.0.1:4222; a password is best given in NATS_PASSWORD", o)
		}
		urls = append(urls, u)
	}
	return urls, nil
}

// apply adds o's credentials and certificates to the client's options.
func (o Options) apply(to *nats.Options) error {
	urls, err := o.servers()
	if err != nil {
		return err
	}
	// If one address asks for TLS, no server is used without it.
	to.Secure = slices.ContainsFunc(urls, func(u *url.URL) bool { return u.Scheme == "tls" || u.Scheme == "wss" })
	if err := o.identify(to); err != nil {
		return err
	}
	return o.secure(to)
}

func (o Options) identify(to *nats.Options) error {
	to.User, to.Password, to.Token = o.User, o.Password, o.Token
	switch {
	case o.Credentials != "" && o.NKey != "":
		return input.Place{Key: "--nkey"}.Errorf("give either this or --creds, here or in NATS_NKEY and NATS_CREDS")
	case o.Credentials != "":
		if err := keyfile.CheckCredentials("--creds", o.Credentials); err != nil {
			return err
		}
		return nats.UserCredentials(o.Credentials)(to)
	case o.NKey != "":
		key, err := keyfile.ReadNKey("--nkey", o.NKey)
		if err != nil {
			return err
		}
		to.SignatureCB = key.Sign
		to.Nkey, err = key.PublicKey()
		return err
	}
	return nil
}

func (o Options) secure(to *nats.Options) error {
	if (o.Cert == "") != (o.Key == "") {
		return input.Place{Key: "--tlscert"}.Errorf("a client's certificate and its key, in --tlskey, go together")
	}
	if err := keyfile.CheckPath("--tlskey", o.Key); err != nil {
		return err
	}
	if o.CA != "" {
		if err := nats.RootCAs(o.CA)(to); err != nil {
			return input.Place{Key: "--tlsca"}.Errorf("%w", err)
		}
	}
	if o.Cert != "" {
		if err := nats.ClientCert(o.Cert, o.Key)(to); err != nil {
			return input.Place{Key: "--tlscert"}.Errorf("%w", err)
		}
	}
	if to.TLSConfig != nil {
		to.TLSConfig.MinVersion = tls.VersionTLS12
	}
	return nil
}
