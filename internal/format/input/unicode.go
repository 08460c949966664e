package input

import "golang.org/x/text/unicode/norm"

// Composed returns text in Unicode's composed form (NFC), in which two ways to
// write one letter, such as é and e with a combining accent, are equal.
func Composed(text string) string { return norm.NFC.String(text) }

// Decomposed returns text in Unicode's decomposed form (NFD), as macOS writes file names.
func Decomposed(text string) string { return norm.NFD.String(text) }
