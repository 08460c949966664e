package task

// Averaging is the Setup of a problem that comes down to a mean.
type Averaging struct{}

// AveragingPart goes with Averaging.
type AveragingPart struct{}
