package input

// The limits on what a file may hold. They lie well above real use, and are
// checked before the memory is spent. docs/files.md lists them for users.
const (
	// MaxFileBytes bounds the size of a file as stored.
	MaxFileBytes = 512 << 20
	// MaxTableBytes bounds the size of a file that Open leaves on disk.
	MaxTableBytes = 4 << 30
	// MaxUnpackedBytes bounds the size of a compressed file once unpacked.
	MaxUnpackedBytes = 512 << 20
	// MaxNodes bounds the nodes of a graph.
	MaxNodes = 5_000_000
	// MaxEdges bounds the edges of a graph, counted before repeats are folded.
	MaxEdges = 20_000_000
	// MaxDimension bounds the length of a vector and the side of a matrix.
	MaxDimension = 100_000
	// MaxNesting bounds the depth of lists, maps, elements and subgraphs.
	MaxNesting = 100
	// MaxRows bounds the rows of a table.
	MaxRows = 20_000_000
	// MaxCells bounds the cells of a table.
	MaxCells = 100_000_000
)
