package scenarios

import (
	// A scenario may name a workbook wherever it names a table. The import stands
	// here, and not beside the loaders, because the agent program imports those.
	_ "github.com/starling-consensus/starling/internal/format/workbook"
)
