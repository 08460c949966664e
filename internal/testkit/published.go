package testkit

// AsPublished reports whether a count of rounds is within a tenth of the one that the docs give.
func AsPublished(rounds, published int64) bool {
	return 10*max(rounds-published, published-rounds) <= published
}
