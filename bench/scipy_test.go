package bench_test

import (
	"fmt"
	"os/exec"
	"strconv"
	"strings"
	"testing"
)

// scipyLoop prints the seconds that a round of heavy-ball takes on a square grid,
// as a researcher would write it.
const scipyLoop = `
import sys, time, numpy as np, scipy.sparse as sp
side, rounds = int(sys.argv[1]), int(sys.argv[2])
path = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side)).tolil()
path[0, 0] = path[-1, -1] = 1
L = sp.kronsum(path, path).tocsr()
x = y = np.random.default_rng(1).uniform(15, 25, side * side)
a, b = 0.49, 0.98
began = time.perf_counter()
for _ in range(rounds):
    x, y = x - a * (L @ x) + b * (x - y), x
print((time.perf_counter() - began) / rounds)
`

// BenchmarkAgainstSciPy times the simulator's rounds, stopping checks included,
// beside a sparse matrix product in SciPy that makes none.
func BenchmarkAgainstSciPy(b *testing.B) {
	for _, side := range []int{100, 316} {
		for _, c := range []struct {
			name, method, network string
			rounds                int
		}{
			{"heavy-ball", "heavy-ball", "{}", 4000},
			{"admm-async-loss", "admm-edge", "{mode: async, loss: 0.1}", 1000},
		} {
			b.Run(fmt.Sprintf("grid%d-%s", side, c.name), func(b *testing.B) {
				printed, err := exec.CommandContext(b.Context(), "/usr/bin/python3", "-c", scipyLoop, strconv.Itoa(side), "2000").Output()
				if err != nil {
					b.Skipf("this needs python3-scipy: %v", err)
				}
				baseline, err := strconv.ParseFloat(strings.TrimSpace(string(printed)), 64)
				if err != nil {
					b.Fatal(err)
				}
				round := measureRounds(b, average(b, grid(side), "algorithm={weights: unit, name: "+c.method+"}", "network="+c.network, fixedRounds(c.rounds)))
				b.ReportMetric(1e6*baseline, "scipy-µs/round")
				b.ReportMetric(round.Seconds()/baseline, "ratio")
			})
		}
	}
}
