package solver

import (
	"testing"
	"time"

	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/internal/solver/paramserver"
	"proxfit/internal/solver/solvertest"
	"proxfit/kernels"
	"proxfit/mpi"
)

// alone runs body on one rank, whose matrix has the method's layout.
func alone(t *testing.T, c solvertest.Case, m optim.Method, body func(*optim.Problem)) {
	t.Helper()
	c.Run(t, m.Layout, mpi.Config{}, func(p *optim.Problem) {
		if m.Layout == optim.ColumnsOnWorkers {
			p.Matrix, p.ByColumns = p.Columns(p.Penalty.FeaturesOf(p.Features, func(int) bool { return true })), true
		}
		body(p)
	})
}

func TestL2MayChangeAlongAPath(t *testing.T) {
	for _, m := range Methods {
		if m.RidgeOnly {
			continue
		}
		t.Run(m.Name, func(t *testing.T) {
			c := solvertest.Random(1, "squared", 60, 8, 1)
			c.Penalty.Weights = []float64{0, 1, 1, 1, 1, 1, 1, 1} // the dual projection then depends on l2
			alone(t, c, m, func(p *optim.Problem) {
				s, start := optim.Solver{Method: m, Problem: p}, objective.Point{}
				for _, strengths := range [][2]float64{{0.2, 1}, {0.1, 0.1}, {0.1, 0}, {0, 0.5}} {
					c.Penalty.L1, c.Penalty.L2 = strengths[0], strengths[1]
					result, err := s.Solve(start, strengths[0], strengths[1])
					if err != nil {
						t.Error(err)
					}
					c.ExpectOptimal(t, solvertest.Outcome{Result: result}, c.Objective(c.Minimise()))
					start = result.Point
				}
			})
		})
	}
}

// wholeLoss is a loss that is not a RowLoss, and so must be given all margins at once.
type wholeLoss struct {
	objective.Loss
	t *testing.T
}

func (l wholeLoss) expectAll(z []float64) {
	if len(z) != 0 && len(z) != len(l.RowWeights()) {
		l.t.Errorf("the loss was given %d of %d margins", len(z), len(l.RowWeights()))
	}
}

func (l wholeLoss) Eval(derivative, z []float64, first int) float64 {
	l.expectAll(z)
	return l.Loss.Eval(derivative, z, first)
}

func (l wholeLoss) Derivatives(derivative, z []float64, first int) {
	l.expectAll(z)
	l.Loss.Derivatives(derivative, z, first)
}

func TestALossNeedNotBeASumOverRows(t *testing.T) {
	c := solvertest.Random(2, "logistic", 5000, 6, 1) // rows enough for two threads
	c.Penalty.L1, c.Threads = 0.01, 2
	optimum := c.Objective(c.Minimise())
	for name, able := range map[string]bool{"newton": true, "mspg": true, "dave": true, "spy": true, "dvr": false} {
		alone(t, c, Named(name), func(p *optim.Problem) {
			p.Loss = wholeLoss{p.Loss, t}
			s := optim.Solver{Method: Named(name), Problem: p}
			if result, err := s.Solve(objective.Point{}, c.Penalty.L1, 0); able != (err == nil) {
				t.Errorf("%s: %v", name, err)
			} else if able {
				c.ExpectOptimal(t, solvertest.Outcome{Result: result}, optimum)
			}
		})
	}
}

func TestAScaledViewSolvesLikeScaledData(t *testing.T) {
	scale := []float64{1, 1e-3, 50, 0, 2, 0.5}
	for _, dense := range []bool{false, true} {
		raw, scaled := solvertest.Random(3, "logistic", 80, 6, 0.6), solvertest.Random(3, "logistic", 80, 6, 0.6)
		for k, j := range raw.Matrix.Index {
			if scale[j] > 0 {
				raw.Matrix.Value[k] /= scale[j]
			} else {
				scaled.Matrix.Value[k] = 0
			}
		}
		raw.Dense, raw.Penalty.L1, scaled.Penalty.L1 = dense, 0.02, 0.02
		optimum := scaled.Objective(scaled.Minimise())
		for _, m := range Methods {
			if m.Layout == optim.ColumnsOnWorkers || m.RidgeOnly {
				continue // the former's columns are a copy, which is scaled in place
			}
			alone(t, raw, m, func(p *optim.Problem) {
				p.Matrix = optim.NewScaled(p.Matrix.(kernels.RowBlock), scale)
				scaled.ExpectOptimal(t, solvertest.Outcome{Result: raw.Solver(m, p)(raw.Start)}, optimum)
			})
		}
	}
}

func TestManyWorkersMergeTheirChanges(t *testing.T) {
	const ranks = 70
	c := solvertest.WideVariants("logistic")[1].Case
	c.Delays.Random = time.Millisecond
	optimum := c.Objective(c.Minimise())
	for name, settings := range map[string]optim.Settings{
		"dave": {"Repeats": "2"}, "pg": nil, "spy": nil, "reconditioned-spy": {"InnerStop": "c3"}, "catalyst-spy": nil,
	} {
		senders := map[int]bool{}
		c.Settings = settings
		c.ExpectOptimal(t, c.Solve(t, Named(name), mpi.Config{Ranks: ranks, Simulate: &mpi.Simulation{Jitter: 1}, Observe: func(m mpi.Traffic) {
			if m.To == 0 && !m.Collective {
				senders[m.From] = true
			}
		}}), optimum)
		if len(senders) != paramserver.Defaults.MinTrees {
			t.Errorf("%s: rank 0 heard from %d of %d workers", name, len(senders), ranks-1)
		}
	}
}
