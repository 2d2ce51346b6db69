package dvrbench

import (
	"context"
	"fmt"

	"proxfit/bench/harness"
)

// tau is the paper's cost of a gossip round, in row gradients.
const tau = 250

// paper is the paper's comparison. Simulating its gossip is slow, so it does not run each method to
// the end, but gives each the time of some rounds and reports how far it got.
func (s *suite) paper(ctx context.Context, p ridge, nodes, rounds int64) error {
	best, err := s.solve(ctx, p, reference)
	if err != nil {
		return err
	}
	table := harness.Table{
		Caption: fmt.Sprintf("**Simulated.** The comparison of Hendrikx, Bach and Massoulié on %s, with %d nodes. "+
			"A row gradient takes time 1 and a gossip round %d. Every method stops at a time of about %s, "+
			"so this shows its early progress. The suboptimality is relative, and that of the best point checked. "+
			"A node has %d rows here, against 2,430 in the paper; the fewer it has, the less a step on one row saves.",
			p, nodes, tau, harness.Number(float64(tau*rounds)), best.Rows/nodes),
		Header: []string{"graph", "algorithm", "simulated time", "gossip rounds", "suboptimality"},
	}
	batchRounds := rounds * tau / (tau + best.Rows/nodes) // each comes with a pass over the node's rows
	for _, graph := range []string{"grid", "erdos-renyi"} {
		for _, method := range []struct {
			name   string
			rounds int64
		}{
			{"catalyst-dvr", rounds}, {"dvr", rounds}, {"catalyst-dvr --as-published", rounds}, {"dvr --as-published", rounds},
			{"extra --as-published", batchRounds}, {"nids --as-published", batchRounds}, {"gt-saga --as-published", rounds},
		} {
			run, err := s.train(ctx, p, fmt.Sprintf("--simulate %d --graph %s --tau %d --max-updates %d --algorithm %s",
				nodes, graph, tau, method.rounds, method.name))
			if err != nil {
				return err
			}
			table.Add(graph, "`"+method.name+"`", harness.Number(run.SimulatedTime),
				harness.Number(float64(run.GossipRounds)), harness.Number(run.Objective/best.Objective-1))
		}
	}
	s.report.Tables = append(s.report.Tables, table)
	return nil
}
