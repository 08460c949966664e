package wire

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
)

// Coordinator stands where a host's name would, as a sender or a receiver.
const Coordinator = ""

// Any matches every host in a subject.
const Any = "*"

const longestToken = 64

// token turns any text into one token of a subject. Distinct texts give
// distinct tokens.
func token(text string) string {
	var b strings.Builder
	for _, c := range []byte(text) {
		if c == '-' || '0' <= c && c <= '9' || 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' {
			b.WriteByte(c)
		} else {
			fmt.Fprintf(&b, "_%02X", c)
		}
	}
	if b.Len() == 0 || b.Len() > longestToken {
		return digest([]string{text})
	}
	return b.String()
}

func digest(texts []string) string {
	hash := sha256.New()
	for _, text := range texts {
		fmt.Fprintf(hash, "%d:%s", len(text), text)
	}
	return "__" + hex.EncodeToString(hash.Sum(nil)[:16])
}

// HostName returns the name of the host of these agents. Because it follows
// from the ids, a broker that lets a host publish only under its own name lets
// it speak only for its own agents.
func HostName(ids []string) string {
	if len(ids) == 1 {
		return token(ids[0])
	}
	return digest(slices.Sorted(slices.Values(ids)))
}

// Subject returns the subject on which one party of a run writes to another.
// Either is a host's name, Any or Coordinator.
func Subject(run, from, to string) string {
	prefix := "starling." + token(run)
	switch {
	case to == Coordinator:
		return prefix + ".report." + from
	case from == Coordinator:
		return prefix + ".order." + to
	}
	return prefix + ".data." + to + "." + from
}
