package dvrbench

import (
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"math"
	"strconv"

	"proxfit/bench/harness"
)

//go:embed saga.py
var sagaScript string

// saga times dvr on one thread against scikit-learn's SAGA.
func (s *suite) saga(ctx context.Context, p ridge) error {
	const tol, repeats = 1e-6, 5
	best, err := s.solve(ctx, p, reference)
	if err != nil {
		return err
	}
	var ours harness.Summary
	seconds := math.Inf(1)
	for range repeats {
		if ours, err = s.solve(ctx, p, "--algorithm dvr --threads 1 --tol "+harness.Float(tol)); err != nil {
			return err
		}
		seconds = min(seconds, ours.Seconds.Solve)
	}
	process, err := harness.Run(ctx, s.env.Python, "-c", sagaScript,
		p.path, harness.Float(p.l2), harness.Float(best.Objective*(1+tol)), strconv.Itoa(repeats))
	if err != nil {
		return err
	}
	var peer struct {
		Version                    string
		Seconds, Passes, Objective float64
	}
	if err := json.Unmarshal([]byte(process.Stdout), &peer); err != nil {
		return fmt.Errorf("SAGA's answer: %w", err)
	}
	table := harness.Table{
		Caption: fmt.Sprintf("One rank and one thread on %s; the solve alone, best of %d. `dvr` runs to a certified %g, checks "+
			"included. SAGA is given the fewest passes that reach that suboptimality, and checks nothing.", p, repeats, tol),
		Header: []string{"solver", "seconds", "passes", "relative suboptimality"},
	}
	add := func(name string, seconds, passes, objective float64) {
		table.Add(name, harness.Number(seconds), harness.Number(passes), harness.Number(objective/best.Objective-1))
	}
	add("`dvr`", seconds, float64(ours.Gradients)/float64(ours.Rows), ours.Objective)
	add("SAGA, scikit-learn "+peer.Version, peer.Seconds, peer.Passes, peer.Objective)
	s.report.Tables = append(s.report.Tables, table)
	s.report.AtLeast(2, peer.Seconds/seconds, "solve time, scikit-learn's SAGA over `dvr`")
	return nil
}
