// Package newton implements a working-set proximal Newton method on rows spread over ranks.
//
// Each round makes one pass over the data, which certifies the model and finds the KKT violators.
// Those and the support are copied into a small matrix, and the problem on it is solved by
// (quasi-)Newton steps. Rank 0 chooses the steps, and every rank evaluates them on its rows. On wide data
// the features have owners, and a large working set's vectors are spread like them: see owned.go.
// Nothing depends on timing. docs/newton.md cites the methods that it combines.
package newton

import (
	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/internal/trace"
)

// Methods are the algorithms of this package.
var Methods = []optim.Method{optim.Define(optim.Method{
	Name:         "newton",
	Summary:      "working-set proximal Newton; the fastest, in the fewest bytes",
	Layout:       optim.RowsEverywhere,
	Penalties:    []string{"l1", "group", "none"},
	Vectors:      10,
	RidgeVectors: 50,
	OwnedVectors: 19,
	Packed:       true,
	Coupled:      true,
	Bounded:      true,
}, Defaults, build)}

func build(p *optim.Problem, params *Params) (optim.Solve, error) {
	if p.Owned {
		return newOwnedSolver(p, params).solve, nil
	}
	return newSolver(p, params).solve, nil
}

// solver keeps its working set and its Hessian from one solve to the next, which makes a path cheap.
type solver struct {
	*central
	set       *workingSet // on rank 0
	predictor predictor   // read on rank 0
}

func newSolver(p *optim.Problem, params *Params) *solver {
	s := &solver{central: newCentral(p, params)}
	if p.Root() {
		s.set = newWorkingSet(p, &params.WorkingSet)
	}
	return s
}

func (s *solver) solve(point objective.Point) optim.Result {
	stop, certifier := s.NewCriterion(), s.Certifier()
	stop.NewtonSteps, stop.Patience = true, s.params.Patience
	certify, certifyAt := certifier.Certify, certifier.CertifyAt
	// A quantised gradient is of no use at the next l1, so a path quantises only in its first solve.
	if others := s.Comm.Size() - 1; s.eval.features == nil && others > 0 && others*s.Features <= s.params.MaxQuantised {
		certify, certifyAt = certifier.CertifyQuantised, certifier.CertifyQuantisedAt
	}
	var progress trace.Progress
	for cert := certify(point); !stop.Check(point, cert, progress); progress.Epoch++ {
		if stop.Stalls() >= s.params.MaxStalls {
			stop.GiveUp()
		}
		if s.Root() {
			change := s.set.revise(s.eval.features, point, certifier.Gradient(), progress.Epoch == 0)
			if progress.Epoch == 0 {
				point = s.predictor.predict(s.Penalty, point, s.params.MaxExtrapolation)
			}
			s.round(change, point, cert, stop, &progress)
		} else {
			s.eval.serve()
		}
		point = s.eval.point()
		cert = certifyAt(point, s.eval.z)
	}
	s.predictor.add(s.Penalty.L1, stop.Best().Point)
	return stop.Best()
}

// central solves problems on working sets by steps that rank 0 chooses.
type central struct {
	*optim.Problem
	params  *Params
	eval    *evaluator
	descent *descent // on rank 0
}

func newCentral(p *optim.Problem, params *Params) *central {
	c := &central{Problem: p, params: params, eval: newEvaluator(p)}
	if p.Root() {
		c.descent = newDescent(c.eval, params)
	}
	return c
}

// roundTarget returns the error estimate at which a round ends, given the one at its start.
// A descent's own estimate may differ from the certificate's error by some factor.
func (p *Params) roundTarget(tol float64, cert optim.Certificate, estimate float64) float64 {
	return min(p.Safety*tol/cert.Error(), p.MinReduction) * min(estimate, 1)
}

// round changes the working set, and solves the problem on it as far as is worth while. The other ranks serve meanwhile.
func (c *central) round(change revision, start objective.Point, cert optim.Certificate, stop *optim.Criterion, progress *trace.Progress) {
	if change.changed {
		c.eval.choose(change.kept, change.added)
		c.descent.follow(change.kept)
	}
	target := c.params.Safety * c.Monitor.Tol
	if progress.Epoch == 0 {
		c.descent.costs.begin()
	}
	c.descent.start(start)
	if progress.Epoch > 0 {
		target = c.params.roundTarget(c.Monitor.Tol, cert, c.descent.errorEstimate())
	}
	c.descent.run(target, change.phase, func() bool {
		progress.Updates++
		return !stop.Due(progress.Updates)
	})
	progress.WorkingSet = len(c.eval.features)
	c.eval.release()
}
