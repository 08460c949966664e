// Package keyfile reads files of credentials without ever quoting a secret.
package keyfile

import (
	"os"
	"strings"

	"github.com/nats-io/nkeys"

	"github.com/starling-consensus/starling/internal/format/input"
)

// CheckPath refuses a secret that stands where its file's name belongs, before
// the error of opening it can put it in a log.
func CheckPath(flag, path string) error {
	if _, err := nkeys.FromSeed([]byte(strings.TrimSpace(path))); err == nil || strings.Contains(path, "--BEGIN ") {
		return input.Place{Key: flag}.Errorf("this is a secret itself; put it in a file and give the file's name")
	}
	return nil
}

func read(flag, path string) ([]byte, error) {
	if err := CheckPath(flag, path); err != nil {
		return nil, err
	}
	data, err := os.ReadFile(path)
	if err != nil {
		return nil, input.Place{Key: flag}.Errorf("%w", err)
	}
	return data, nil
}

// ReadNKey reads a user's seed.
func ReadNKey(flag, path string) (nkeys.KeyPair, error) {
	data, err := read(flag, path)
	if err != nil {
		return nil, err
	}
	key, err := nkeys.ParseDecoratedUserNKey(data)
	if err != nil {
		return nil, input.Place{Key: flag}.Errorf("%s holds no user's nkey seed, which is a line that starts with SU", path)
	}
	return key, nil
}

// CheckCredentials makes sure that a file holds a JWT. The client would send
// any other file to the server whole, even one that holds a seed.
func CheckCredentials(flag, path string) error {
	data, err := read(flag, path)
	if err != nil {
		return err
	}
	// Every JWT starts with {" in base 64.
	if jwt, err := nkeys.ParseDecoratedJWT(data); err != nil || !strings.HasPrefix(jwt, "eyJ") {
		return input.Place{Key: flag}.Errorf("%s holds no user's JWT; a file with only a seed goes in --nkey", path)
	}
	_, err = ReadNKey(flag, path)
	return err
}
