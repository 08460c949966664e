package deploy

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"errors"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"time"

	"github.com/nats-io/nkeys"

	"github.com/starling-consensus/starling/internal/format/input"
)

// A certificate is valid for validYears. Deploying again keeps it while it has
// more than renewYears left, so that hosts with no change get the same files.
const validYears, renewYears = 10, 5

// A board without a clock battery wakes up in 1970, and must still connect.
var validFrom = time.Unix(0, 0)

// secret returns the content of a key's file: what is there, unless new keys
// were asked for.
func (b *bundle) secret(path string, create func() ([]byte, error)) ([]byte, error) {
	data, err := os.ReadFile(filepath.Join(b.Out, path))
	kept := err == nil && !b.NewKeys
	if !kept && (b.NewKeys || errors.Is(err, fs.ErrNotExist)) {
		data, err = create()
	}
	b.files = append(b.files, file{path: path, data: data, mode: secretMode, kept: kept})
	return data, err
}

func (b *bundle) damaged(path string) error {
	return input.Place{File: filepath.Join(b.Out, path)}.Errorf("this is not a key that deploy wrote; restore it, or replace every key with --new-keys")
}

// nkey returns the public half of the user's key at path.
func (b *bundle) nkey(path string) (string, error) {
	seed, err := b.secret(path, func() ([]byte, error) {
		key, err := nkeys.CreateUser()
		if err != nil {
			return nil, err
		}
		seed, err := key.Seed()
		return append(seed, '\n'), err
	})
	if err != nil {
		return "", err
	}
	key, err := nkeys.ParseDecoratedUserNKey(seed)
	if err != nil {
		return "", b.damaged(path)
	}
	return key.PublicKey()
}

func (b *bundle) tlsKey(path string) (*ecdsa.PrivateKey, error) {
	text, err := b.secret(path, func() ([]byte, error) {
		key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
		if err != nil {
			return nil, err
		}
		der, err := x509.MarshalECPrivateKey(key)
		return pem.EncodeToMemory(&pem.Block{Type: "EC PRIVATE KEY", Bytes: der}), err
	})
	if err != nil {
		return nil, err
	}
	if block, _ := pem.Decode(text); block != nil {
		if key, err := x509.ParseECPrivateKey(block.Bytes); err == nil {
			return key, nil
		}
	}
	return nil, b.damaged(path)
}

// authority signs the brokers' certificates, and nothing else: any certificate
// of its signing may join the cluster. When its own is renewed, those that hosts
// already hold stay good, because the key and name stay.
type authority struct {
	key         *ecdsa.PrivateKey
	certificate *x509.Certificate
}

// earlier returns the certificate that Out holds at a path, or nil.
func (b *bundle) earlier(path string) *x509.Certificate {
	text, _ := os.ReadFile(filepath.Join(b.Out, path)) // a new one mends whatever is wrong
	block, _ := pem.Decode(text)
	if block == nil {
		return nil
	}
	certificate, _ := x509.ParseCertificate(block.Bytes)
	return certificate
}

// lasts reports whether a certificate, which may be nil, is the key's and need not be renewed.
func lasts(c *x509.Certificate, key *ecdsa.PrivateKey) bool {
	return c != nil && key.PublicKey.Equal(c.PublicKey) && c.NotAfter.After(time.Now().AddDate(renewYears, 0, 0))
}

func newAuthority(key *ecdsa.PrivateKey, earlier *x509.Certificate) (*authority, error) {
	if lasts(earlier, key) && earlier.CheckSignatureFrom(earlier) == nil {
		return &authority{key, earlier}, nil
	}
	self := &x509.Certificate{
		Subject: pkix.Name{CommonName: "Starling testbed"}, NotBefore: validFrom, NotAfter: time.Now().AddDate(validYears, 0, 0),
		IsCA: true, BasicConstraintsValid: true, MaxPathLenZero: true, KeyUsage: x509.KeyUsageCertSign,
	}
	der, err := x509.CreateCertificate(rand.Reader, self, self, key.Public(), key)
	if err != nil {
		return nil, err
	}
	certificate, err := x509.ParseCertificate(der)
	return &authority{key, certificate}, err
}

// issue returns the certificate of a broker, which is a client on its routes.
func (a *authority) issue(h *Host, key *ecdsa.PrivateKey, earlier *x509.Certificate) ([]byte, error) {
	if lasts(earlier, key) && earlier.CheckSignatureFrom(a.certificate) == nil && earlier.VerifyHostname(h.Address) == nil {
		return encodeCertificate(earlier.Raw), nil
	}
	broker := &x509.Certificate{
		Subject: pkix.Name{CommonName: h.Name}, NotBefore: validFrom, NotAfter: a.certificate.NotAfter,
		KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}
	if ip := net.ParseIP(h.Address); ip != nil {
		broker.IPAddresses = []net.IP{ip}
	} else {
		broker.DNSNames = []string{h.Address}
	}
	der, err := x509.CreateCertificate(rand.Reader, broker, a.certificate, key.Public(), a.key)
	return encodeCertificate(der), err
}

func encodeCertificate(der []byte) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der})
}
