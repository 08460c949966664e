NAME kept
OBJSENSE
    MAX
ROWS
 N gain
 L wood
 G hours
COLUMNS
 chairs gain 3 wood 1
 chairs hours 2
 tables gain 5 wood 3
 tables hours 1
RHS
 rhs wood 12 hours 2
RANGES
 range hours 7
BOUNDS
 UP bound chairs 4
ENDATA
