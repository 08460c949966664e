//go:build !amd64 || purego

package dense

var tile = portableTile
