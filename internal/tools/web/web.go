// Package web serves one read-only page that shows a run as it goes on. The page
// is embedded, and asks for nothing but this server's graph.json and state.json.
package web

import (
	"compress/gzip"
	"embed"
	"encoding/json"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/starling-consensus/starling/graph"
	"github.com/starling-consensus/starling/internal/format/input"
	"github.com/starling-consensus/starling/internal/runtime/endpoint"
	"github.com/starling-consensus/starling/internal/runtime/status"
	"github.com/starling-consensus/starling/internal/tools/figure"
)

//go:embed page
var page embed.FS

// version is that of the two JSON documents.
const version = 1

// policy lets the page load only its own files, so that even a name that was
// taken for markup could run nothing and fetch nothing.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'"

// Serve serves the page at an address until stop is called. The graph may be nil.
func Serve(address string, g *graph.Graph, summarise func() *status.Summary, log *slog.Logger) (stop func(), err error) {
	host, port, err := splitAddress(address)
	if err != nil {
		return nil, err
	}
	h := &history{summarise: summarise}
	h.record(time.Now())
	local := isLoopback(host)
	server, err := endpoint.Serve("--web", net.JoinHostPort(host, port), handler(g, h, local), log)
	if err != nil {
		return nil, err
	}
	log.Info("serving the live page", "url", "http://"+server.Address.String()+"/")
	if !local {
		log.Warn("anyone who can reach this machine may see the page, with its estimates and readings")
	}
	done := make(chan struct{})
	var recording sync.WaitGroup
	recording.Go(func() { h.run(done) })
	return func() {
		close(done)
		server.Close()
		recording.Wait()
	}, nil
}

// splitAddress takes a port without a host, with or without its colon, to mean loopback.
func splitAddress(address string) (host, port string, err error) {
	host, port, err = net.SplitHostPort(address)
	if err != nil {
		port = address
	}
	if _, err := strconv.ParseUint(port, 10, 16); err != nil {
		return "", "", input.Place{Key: "--web"}.Errorf(
			"%s is not a port such as 8080, or an address such as 0.0.0.0:8080 for every interface", input.Quote(address))
	}
	if host == "" {
		host = "127.0.0.1"
	}
	return host, port, nil
}

func isLoopback(host string) bool {
	return strings.EqualFold(host, "localhost") || net.ParseIP(strings.Trim(host, "[]")).IsLoopback()
}

func handler(g *graph.Graph, h *history, local bool) http.Handler {
	mux := http.NewServeMux()
	// The types are fixed here: a machine's own table of them may be wrong.
	for path, file := range map[string]struct{ name, kind string }{
		"{$}": {"index.html", "text/html"}, "style.css": {"style.css", "text/css"},
		"main.js": {"main.js", "text/javascript"}, "network.js": {"network.js", "text/javascript"},
		"chart.js": {"chart.js", "text/javascript"}, "common.js": {"common.js", "text/javascript"},
	} {
		mux.HandleFunc("GET /"+path, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Type", file.kind+"; charset=utf-8")
			http.ServeFileFS(w, r, page, "page/"+file.name)
		})
	}
	drawing := sync.OnceValue(func() *topology { return newTopology(g) })
	mux.HandleFunc("GET /graph.json", func(w http.ResponseWriter, r *http.Request) { writeJSON(w, r, drawing()) })
	mux.HandleFunc("GET /state.json", func(w http.ResponseWriter, r *http.Request) {
		since, _ := strconv.ParseInt(r.FormValue("since"), 10, 64) // 0 asks for all
		writeJSON(w, r, h.state(since))
	})
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		host, _, err := net.SplitHostPort(r.Host)
		if err != nil {
			host = r.Host
		}
		// Another site could read the page by pointing a name of its own at loopback.
		if local && !isLoopback(host) {
			http.Error(w, "This page is served only as localhost or 127.0.0.1.", http.StatusForbidden)
			return
		}
		w.Header().Set("Content-Security-Policy", policy)
		w.Header().Set("X-Content-Type-Options", "nosniff")
		w.Header().Set("Cache-Control", "no-store")
		mux.ServeHTTP(w, r)
	})
}

func writeJSON[T any](w http.ResponseWriter, r *http.Request, document *T) {
	w.Header().Set("Content-Type", "application/json")
	var body io.Writer = w
	if strings.Contains(r.Header.Get("Accept-Encoding"), "gzip") {
		w.Header().Set("Content-Encoding", "gzip")
		packed, _ := gzip.NewWriterLevel(w, gzip.BestSpeed) // the level is valid
		defer func() { _ = packed.Close() }()
		body = packed
	}
	_ = json.NewEncoder(body).Encode(document) // fails only if the browser has gone
}

// topology is the scenario's graph, ready to draw.
type topology struct {
	Version int          `json:"version"`
	IDs     []string     `json:"ids"`
	Points  [][2]float64 `json:"points"` // empty if the page must place the nodes
	Edges   [][2]int     `json:"edges"`  // an even sample, if there are too many
}

func newTopology(g *graph.Graph) *topology {
	t := &topology{Version: version, IDs: []string{}, Points: [][2]float64{}, Edges: [][2]int{}}
	if g == nil {
		return t
	}
	t.IDs = g.IDs()
	if n := (&figure.Network{Graph: g}); n.Placed() || len(g.Components()) == 1 {
		for _, p := range n.Points() {
			t.Points = append(t.Points, [2]float64{p.X, p.Y})
		}
	}
	edges := g.Edges()
	for k := 0; k < len(edges); k += (len(edges) + figure.MostEdges - 1) / figure.MostEdges {
		t.Edges = append(t.Edges, [2]int{edges[k].From, edges[k].To})
	}
	return t
}
