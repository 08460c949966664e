package deploy

import (
	"bytes"
	"errors"
	"io/fs"
	"net"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/format/output"
	"github.com/starling-consensus/starling/internal/runtime/wire"
	"github.com/starling-consensus/starling/scenarios"
)

const secretMode, plainMode, scriptMode fs.FileMode = 0o600, 0o644, 0o755

const authorityKey = authorityFolder + "/ca.key"

// Request says what to deploy.
type Request struct {
	Scenario *scenarios.Scenario
	Testbed  *Testbed
	Run      string
	Out      string
	NewKeys  bool // replace the keys that Out already holds

	// The coordinator's scripts run Program on Source, the scenario's full path
	// or its name as an example, with these overrides.
	Program, Source string
	Overrides       []string
}

// Receipt says what was written.
type Receipt struct {
	NewKeys, KeptKeys int
	Notes             []string
}

// bundle is a deployment in memory. Nothing is written until all of it is made.
type bundle struct {
	Request
	Slug  string
	Users []user

	authority *authority
	files     []file
	err       error // of rendering
}

type file struct {
	path   string // below Out, with slashes
	data   []byte
	mode   fs.FileMode
	kept   bool // a key that is there already
	copied bool // a key that is also in another folder
}

// user is a party to the run as a broker knows it.
type user struct {
	Name, NKey         string
	Publish, Subscribe []string
}

// Write writes a folder for each host and one for the coordinator.
func Write(r Request) (*Receipt, error) {
	if err := r.Testbed.fit(r.Scenario); err != nil {
		return nil, err
	}
	b := &bundle{Request: r, Slug: slug(r.Run)}
	notes, err := b.survey()
	if err != nil {
		return nil, err
	}
	if err := b.addKeys(); err != nil {
		return nil, err
	}
	for _, h := range r.Testbed.Hosts {
		if err := b.addHost(h); err != nil {
			return nil, err
		}
	}
	b.add(CoordinatorFolder+"/ca.pem", encodeCertificate(b.authority.certificate.Raw))
	b.add(CoordinatorFolder+"/"+hostsFile, r.Testbed.text)
	laptop := &view{bundle: b, Source: r.Source, Overrides: r.Overrides}
	b.render(CoordinatorFolder+"/run.sh", "run.sh", laptop)
	b.render(CoordinatorFolder+"/status.sh", "status.sh", laptop)
	b.render(pushScript, "push-all.sh", laptop)
	b.add(".gitignore", []byte("# This folder holds private keys.\n*\n"))
	if b.err != nil {
		return nil, b.err
	}
	receipt := &Receipt{Notes: append(notes, r.Testbed.advice(r.Scenario)...)}
	return receipt, b.save(receipt)
}

// survey makes sure that Out is new or an earlier deployment, and names the
// hosts that it has and the testbed has not.
func (b *bundle) survey() (notes []string, _ error) {
	entries, err := os.ReadDir(b.Out)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, input.Place{Key: "--out"}.Errorf("%w", err)
	}
	exists := func(parts ...string) bool {
		_, err := os.Stat(filepath.Join(b.Out, filepath.Join(parts...)))
		return err == nil
	}
	switch {
	case len(entries) == 0 || exists(authorityKey):
	case !exists(CoordinatorFolder, coordinatorKey):
		return nil, input.Place{Key: "--out"}.Errorf("%s holds other files; name a new folder, or one that deploy wrote", b.Out)
	case !b.NewKeys:
		return nil, input.Place{Key: "--out"}.Errorf("%s has lost %s; restore it, or replace every key with --new-keys", b.Out, authorityKey)
	}
	for _, entry := range entries {
		name := entry.Name()
		broker := slices.ContainsFunc(b.Testbed.brokers(), func(h *Host) bool { return h.Name == name })
		if exists(name, "install.sh") && !slices.ContainsFunc(b.Testbed.Hosts, func(h *Host) bool { return h.Name == name }) {
			notes = append(notes, "host "+name+" is no longer listed; the brokers refuse its agents once they have the new files")
		}
		if c := b.Testbed.Coordinator(); exists(name, "coordinator.sh") && (c == nil || c.Name != name) && !b.NewKeys {
			notes = append(notes, "host "+name+" ran the coordinator, and does so until it is pushed to or removed; --new-keys ends its right to")
		}
		if exists(name, "nats.conf") && !broker && !b.NewKeys {
			notes = append(notes, "host "+name+" was a broker, and its certificate can still join the cluster; --new-keys ends that")
		}
	}
	return notes, nil
}

// addKeys makes the authority, and a user for the coordinator and for each host
// of agents. Since a subject names its sender, a host can speak only as itself.
func (b *bundle) addKeys() error {
	key, err := b.tlsKey(authorityKey)
	if err != nil {
		return err
	}
	if b.authority, err = newAuthority(key, b.earlier(CoordinatorFolder+"/ca.pem")); err != nil {
		return err
	}
	public, err := b.nkey(CoordinatorFolder + "/" + coordinatorKey)
	if err != nil {
		return err
	}
	subject := func(from, to string) string { return wire.Subject(b.Run, from, to) }
	b.Users = []user{{"the coordinator", public, []string{subject(wire.Coordinator, wire.Any)}, []string{subject(wire.Any, wire.Coordinator)}}}
	for _, h := range b.Testbed.Hosts {
		if len(h.Agents) == 0 {
			continue
		}
		if public, err = b.nkey(h.Name + "/host.nk"); err != nil {
			return err
		}
		self := h.Party()
		b.Users = append(b.Users, user{
			Name: h.Name, NKey: public,
			Publish:   []string{subject(self, wire.Coordinator), subject(self, wire.Any)},
			Subscribe: []string{subject(wire.Coordinator, self), subject(wire.Any, self)},
		})
	}
	return nil
}

// view is what a template sees.
type view struct {
	*bundle
	Host    *Host
	Service string   // one of allServices, for a unit
	Files   []string // that go to the host

	// The coordinator's scenario, as it finds it where it runs.
	Source    string
	Overrides []string
}

// Version is that of the files' form, which each names in its first comment.
func (*view) Version() int { return Version }

// allServices are in the order in which they start.
var allServices = []string{"broker", "agent", "coordinator"}

// AllServices returns those that a host may have.
func (*view) AllServices() []string { return allServices }

// Services returns those that the host runs.
func (v *view) Services() []string {
	runs := map[string]bool{"broker": v.Host.Broker, "agent": len(v.Host.Agents) > 0, "coordinator": v.Host.Coordinator}
	return slices.DeleteFunc(slices.Clone(allServices), func(service string) bool { return !runs[service] })
}

// Programs returns those of Starling's that the host needs.
func (v *view) Programs() []string {
	return slices.DeleteFunc(v.Services(), func(service string) bool { return service == "broker" })
}

// Bind returns where a broker listens. A machine's address may come late, or
// belong to a router before it, so that is every interface.
func (v *view) Bind(port int) string {
	host := "0.0.0.0"
	if v.Host.Address == "localhost" || net.ParseIP(v.Host.Address).IsLoopback() {
		host = v.Host.Address
	}
	return net.JoinHostPort(host, strconv.Itoa(port))
}

// Advertise returns where the other brokers reach this one.
func (v *view) Advertise() string { return v.Host.routeAddress() }

// Routes returns where this broker reaches the others.
func (v *view) Routes() []string {
	var routes []string
	for _, h := range v.Testbed.brokers() {
		if h != v.Host {
			routes = append(routes, h.routeAddress())
		}
	}
	return routes
}

func (b *bundle) addHost(h *Host) error {
	v, in := &view{bundle: b, Host: h}, func(name string) string { return h.Name + "/" + name }
	b.add(in("ca.pem"), encodeCertificate(b.authority.certificate.Raw))
	if h.Broker {
		key, err := b.tlsKey(in("broker.key"))
		if err != nil {
			return err
		}
		certificate, err := b.authority.issue(h, key, b.earlier(in("broker.pem")))
		if err != nil {
			return err
		}
		b.add(in("broker.pem"), certificate)
		b.render(in("nats.conf"), "nats.conf", v)
	}
	if h.Coordinator {
		if err := b.addCoordinator(v); err != nil {
			return err
		}
	}
	for _, v.Service = range v.Services() {
		b.render(in(v.Service+".sh"), v.Service+".sh", v)
		b.render(in(b.unit(v.Service)), "unit.service", v)
	}
	for _, f := range b.files {
		if path.Dir(f.path) == h.Name {
			v.Files = append(v.Files, path.Base(f.path))
		}
	}
	b.render(in("install.sh"), "install.sh", v)
	b.render(in(pushScript), "push.sh", v)
	return nil
}

func (b *bundle) unit(service string) string {
	return "starling-" + b.Slug + "-" + service + ".service"
}

func (b *bundle) add(name string, data []byte) {
	mode := plainMode
	if path.Ext(name) == ".sh" {
		mode = scriptMode
	}
	b.files = append(b.files, file{path: name, data: data, mode: mode})
}

func (b *bundle) render(name, template string, v *view) {
	var text bytes.Buffer
	b.err = errors.Join(b.err, templates().ExecuteTemplate(&text, template+".tmpl", v))
	b.add(name, text.Bytes())
}

// save writes the files, and removes those of a role that a host no longer has.
// A host's own keys are never removed.
func (b *bundle) save(receipt *Receipt) error {
	written := map[string]bool{}
	for _, f := range b.files {
		written[f.path] = true
		target := filepath.Join(b.Out, f.path)
		if f.kept {
			receipt.KeptKeys++
			if err := os.Chmod(target, f.mode); err != nil {
				return err
			}
			continue
		}
		if f.mode == secretMode && !f.copied {
			receipt.NewKeys++
		}
		if err := output.WriteFile(target, f.data, f.mode); err != nil {
			return err
		}
	}
	for _, h := range b.Testbed.Hosts {
		names, _ := fs.Glob(os.DirFS(filepath.Join(b.Out, h.Name)), inputPrefix+"*") // the pattern is sound
		names = append(names, "nats.conf", "broker.pem", coordinatorKey, hostsFile)
		for _, service := range allServices {
			names = append(names, service+".sh", b.unit(service))
		}
		for _, name := range names {
			if written[h.Name+"/"+name] {
				continue
			}
			if err := os.Remove(filepath.Join(b.Out, h.Name, name)); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
		}
	}
	return nil
}
