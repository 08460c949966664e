package task

// Allocation is the Setup for sharing out a total.
type Allocation struct{}

// AllocationPart goes with Allocation.
type AllocationPart struct{}

// Utility is the Setup of congestion control.
type Utility struct{}

// UtilityPart goes with Utility.
type UtilityPart struct{}

// Coupled is the Setup of costs tied by linear constraints.
type Coupled struct{}

// CoupledPart goes with Coupled.
type CoupledPart struct{}
