package broker

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"
	"log/slog"
	"net"
	"strconv"
	"strings"

	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nkeys"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/keyfile"
	"github.com/starling-consensus/starling/internal/runtime/wire"
	"github.com/starling-consensus/starling/network"
)

// Offer describes a server for agents that others start.
type Offer struct {
	Address string
	Run     string
	// Access has the credentials that agents must show, and the server's certificate.
	Access network.Options
	// Insecure allows an address beyond loopback without credentials.
	Insecure bool
}

var listenFlag = input.Place{Key: "--listen"}

// Listen starts a server on which only its own Client may send the run's plans.
func Listen(offer Offer, log *slog.Logger) (*Broker, error) {
	host, port, err := splitAddress(offer.Address)
	if err != nil {
		return nil, err
	}
	g, err := newGate(&offer)
	if err != nil {
		return nil, err
	}
	options := &server.Options{Host: host, Port: port, CustomClientAuthentication: g, AlwaysEnableNonce: g.nkey != nil}
	if err := secure(options, &offer.Access); err != nil {
		return nil, err
	}
	switch {
	case net.ParseIP(host).IsLoopback():
	case g.open() && !offer.Insecure:
		return nil, listenFlag.Errorf("other machines can reach %s, so it needs credentials: set NATS_TOKEN, "+
			"or NATS_USER and NATS_PASSWORD, or give --nkey; or add --insecure to let anyone in", offer.Address)
	case g.open():
		log.Warn("anyone who can reach this machine may join the run and read its values")
	case options.TLSConfig == nil:
		log.Warn("credentials and values cross the network unencrypted; add --tlscert and --tlskey")
	}
	s, err := start(options)
	if err != nil {
		return nil, listenFlag.Errorf("%w", err)
	}
	log.Info("listening for agents", "url", s.ClientURL(), "run", offer.Run)
	return &Broker{server: s, Client: network.Options{URL: "nats://" + s.Addr().String(), Token: g.own, Server: s}}, nil
}

func splitAddress(address string) (host string, port int, _ error) {
	host, digits, err := net.SplitHostPort(strings.TrimPrefix(address, "nats://"))
	number, notNumber := strconv.ParseUint(digits, 10, 16)
	if err != nil || notNumber != nil || strings.Contains(host, "@") {
		return "", 0, listenFlag.Errorf("%q is not an address such as 127.0.0.1:4222, or :4222 for every interface", network.Options{URL: address})
	}
	switch host {
	case "":
		host = "0.0.0.0"
	case "localhost":
		host = "127.0.0.1"
	}
	if number == 0 {
		return host, server.RANDOM_PORT, nil
	}
	return host, int(number), nil
}

// secure makes the server speak TLS if it has a certificate, and ask for the
// clients' if it has an authority too.
func secure(options *server.Options, access *network.Options) (err error) {
	switch {
	case access.Cert+access.Key+access.CA == "":
		return nil
	case access.Cert == "" || access.Key == "":
		return listenFlag.Errorf("TLS needs the server's certificate and its key, in --tlscert and --tlskey")
	}
	if err := keyfile.CheckPath("--tlskey", access.Key); err != nil {
		return err
	}
	options.TLSTimeout = handshakeWait.Seconds()
	options.TLSConfig, err = server.GenTLSConfig(&server.TLSConfigOpts{
		CertFile: access.Cert, KeyFile: access.Key, CaFile: access.CA, Verify: access.CA != "",
	})
	if err != nil {
		return input.Place{Key: "--tlscert"}.Errorf("%w", err)
	}
	return nil
}

// gate admits the coordinator by a secret of its own, and agents by any of the
// credentials that they share. The server's own settings cannot mix the two.
type gate struct {
	own    string
	access network.Options
	nkey   nkeys.KeyPair
	orders string // the subjects of plans
}

func newGate(offer *Offer) (g *gate, err error) {
	a := offer.Access
	g = &gate{own: rand.Text(), access: a, orders: wire.Subject(offer.Run, wire.Coordinator, wire.Any)}
	switch {
	case a.Credentials != "":
		return nil, input.Place{Key: "--creds"}.Errorf("the built-in server has no operator to vouch for a JWT; use --nkey, NATS_TOKEN or NATS_USER")
	case (a.User == "") != (a.Password == ""):
		return nil, listenFlag.Errorf("a user needs both a name, in --user or NATS_USER, and a password, in NATS_PASSWORD")
	case a.NKey != "":
		g.nkey, err = keyfile.ReadNKey("--nkey", a.NKey)
	}
	return g, err
}

func (g *gate) open() bool { return g.access.Token == "" && g.access.Password == "" && g.nkey == nil }

// Check implements server.Authentication.
func (g *gate) Check(client server.ClientAuthentication) bool {
	shown := client.GetOpts()
	if matches(shown.Token, g.own) {
		return true
	}
	if !g.open() && !matches(shown.Token, g.access.Token) && !g.signed(client.GetNonce(), shown.Sig) &&
		(shown.Username != g.access.User || !matches(shown.Password, g.access.Password)) {
		return false
	}
	client.RegisterUser(&server.User{Permissions: &server.Permissions{Publish: &server.SubjectPermission{Deny: []string{g.orders}}}})
	return true
}

func (g *gate) signed(nonce []byte, signature string) bool {
	raw, err := base64.RawURLEncoding.DecodeString(signature)
	return g.nkey != nil && err == nil && len(nonce) > 0 && g.nkey.Verify(nonce, raw) == nil
}

// matches compares in constant time. Nothing matches a secret that is not set.
func matches(shown, secret string) bool {
	a, b := sha256.Sum256([]byte(shown)), sha256.Sum256([]byte(secret))
	return secret != "" && subtle.ConstantTimeCompare(a[:], b[:]) == 1
}
