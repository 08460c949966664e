// Package numeric is the folder for linear algebra and small solvers that gonum
// lacks. Its packages work on plain numbers, and know nothing of problems or messages.
package numeric
