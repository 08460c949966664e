//go:build !amd64 || purego

package multistep

func (b *Block) update(first, end int) bool { return b.portableUpdate(first, end) }
