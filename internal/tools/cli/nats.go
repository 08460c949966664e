package cli

import (
	"os"

	"github.com/starling-consensus/starling/network"
)

// NATS holds the flags that say how to reach a server. A password or a token
// comes only from the environment, because arguments are visible to all users.
type NATS struct {
	URL   string `name:"nats" placeholder:"URL" help:"The NATS server, or several of a cluster separated by commas ($$NATS_URL)."`
	Creds string `env:"NATS_CREDS" placeholder:"FILE" help:"A user's credentials file."`
	NKey  string `name:"nkey" env:"NATS_NKEY" placeholder:"FILE" help:"A file with a user's nkey seed."`
	User  string `env:"NATS_USER" placeholder:"NAME" help:"With $$NATS_PASSWORD, and instead of $$NATS_TOKEN: the user's name."`
	CA    string `name:"tlsca" env:"NATS_CA" placeholder:"FILE" help:"The certificates that vouch for the server."`
	Cert  string `name:"tlscert" env:"NATS_CERT" placeholder:"FILE" help:"This client's certificate."`
	Key   string `name:"tlskey" env:"NATS_KEY" placeholder:"FILE" help:"This client's private key."`
}

// Options returns the flags together with the environment's secrets.
func (n *NATS) Options() network.Options {
	url := n.URL
	if url == "" {
		url = os.Getenv("NATS_URL")
	}
	return network.Options{
		URL: url, Credentials: n.Creds, NKey: n.NKey, CA: n.CA, Cert: n.Cert, Key: n.Key,
		User: n.User, Password: os.Getenv("NATS_PASSWORD"), Token: os.Getenv("NATS_TOKEN"),
	}
}
