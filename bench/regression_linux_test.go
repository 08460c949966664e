package bench_test

import (
	"fmt"
	"math"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// pooledFit writes a random table, with whole numbers from −9 to 9, and fits it on one
// machine by SciPy's L-BFGS. It prints the seconds of that fit and its objective.
const pooledFit = `
import sys, time, numpy as np, scipy.optimize, scipy.sparse, scipy.special
path, kind, (n, d, entries) = sys.argv[1], sys.argv[2], map(int, sys.argv[3:])
random = np.random.default_rng(1)
if entries < d:
    columns = np.array([np.sort(random.choice(d, entries, replace=False)) for _ in range(n)])
    values = random.integers(1, 10, (n, entries)) * random.choice([-1, 1], (n, entries))
    A = scipy.sparse.csr_matrix((values.ravel().astype(float), columns.ravel(), np.arange(n + 1) * entries), (n, d))
else:
    values = random.integers(-9, 10, (n, d))
    A = values.astype(float)
y = A @ random.normal(size=d) / (3 * entries**0.5) + random.normal(size=n)
y = np.sign(y) if kind == "logistic" else y
with open(path, "w") as f:
    if entries < d:
        f.writelines(f"{t:.0f} " + " ".join(f"{j + 1}:{v}" for j, v in zip(c, row)) + "\n" for t, c, row in zip(y, columns, values))
    else:
        f.write("".join(f"x{j}," for j in range(d)) + "y\n")
        f.writelines(",".join(map(str, row)) + f",{t}\n" for row, t in zip(values.tolist(), y.tolist()))

def cost(x):
    z = A @ x
    if kind == "logistic":
        return np.logaddexp(0, -y * z).sum() + 5 * x @ x, A.T @ (-y * scipy.special.expit(-y * z)) + 10 * x
    return (z - y) @ (z - y) / 2 + 5 * x @ x, A.T @ (z - y) + 10 * x

began = time.perf_counter()
fit = scipy.optimize.minimize(cost, np.zeros(d), jac=True, method="L-BFGS-B", options={"ftol": 1e-15, "gtol": 1e-8})
print(time.perf_counter() - began, fit.fun)
`

// BenchmarkManyFeatures times the built coordinator on a ring of ten, reading included.
func BenchmarkManyFeatures(b *testing.B) {
	program := buildCoordinator(b)
	for _, c := range []struct {
		kind                    string
		rows, features, entries int
		keys, tolerance         string
	}{
		{"logistic", 2000, 300, 300, "target: y", "1e-8"}, {"logistic", 2000, 1000, 1000, "target: y", "1e-8"},
		{"least-squares", 1000, 5000, 5000, "target: y", "1e-8"}, {"logistic", 20_000, 50_000, 75, "feature_count: 50000", "1e-4"},
	} {
		b.Run(fmt.Sprintf("%s-%dx%d", c.kind, c.rows, c.features), func(b *testing.B) {
			file, args := filepath.Join(b.TempDir(), "rows"), strings.Fields(fmt.Sprintln(c.kind, c.rows, c.features, c.entries))
			printed, err := exec.CommandContext(b.Context(), "/usr/bin/python3", append([]string{"-c", pooledFit, file}, args...)...).Output()
			if err != nil {
				b.Skipf("this needs python3-scipy: %v", err)
			}
			var seconds, objective float64
			if _, err := fmt.Sscan(string(printed), &seconds, &objective); err != nil {
				b.Fatal(err)
			}
			r := measureProgram(b, program, "simulate", "ring", "--set", "graph.nodes=10", "--set", "stop.tolerance="+c.tolerance,
				"--set", fmt.Sprintf("problem={kind: %s, file: %q, l2: 10, %s}", c.kind, file, c.keys))
			if math.Abs(float64(r.Objective)/objective-1) > 1e-5 {
				b.Errorf("the objective is %v, and SciPy's %v", r.Objective, objective)
			}
			b.ReportMetric(float64(r.Bytes/r.Messages)/float64(c.features), "B/feature")
			b.ReportMetric(seconds, "scipy-s")
		})
	}
}
