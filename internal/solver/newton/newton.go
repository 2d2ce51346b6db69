// Package newton implements a working-set proximal Newton method on rows spread over ranks.
//
// Each round makes one pass over the data, which certifies the model and finds the features
// that want to enter it. Those and the support are copied into a small block, and the problem on
// that block is solved by (quasi-)Newton steps. Rank 0 alone chooses the steps; every rank,
// rank 0 included, evaluates them on its rows. Nothing depends on timing.
package newton

import (
	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/internal/trace"
)

// Methods are the algorithms of this package.
var Methods = []solver.Method{{
	Name:         "newton",
	Summary:      "working-set proximal Newton; the fastest, in the fewest bytes",
	Layout:       solver.RowsEverywhere,
	Penalties:    []string{"l1", "group", "none"},
	Vectors:      10,
	RidgeVectors: 50,
	New:          func(t *solver.Task) solver.Solve { return newNewton(t).solve },
}}

// newton keeps its block and its curvature from one solve to the next, which makes a path cheap.
type newton struct {
	*solver.Task
	block   *block
	chooser *chooser // on rank 0
	descent *descent // on rank 0
	trail   trail    // read on rank 0
}

func newNewton(t *solver.Task) *newton {
	n := &newton{Task: t, block: newBlock(t)}
	if t.Root() {
		n.chooser, n.descent = newChooser(t), newDescent(t, n.block)
	}
	return n
}

const (
	// fruitlessRounds in a row mean that rounding has the last word.
	fruitlessRounds = 4
	// mostScreened is how many rounded values rank 0 decodes in about a millisecond.
	// Beyond it, screening would save bytes at the cost of time.
	mostScreened = 1 << 18
)

func (n *newton) solve(point problem.Point) solver.Result {
	referee, certifier := n.NewReferee(), n.Certifier()
	certify, certifyAt := certifier.Certify, certifier.CertifyAt
	// A screened gradient is of no use at the next l1, so a path screens only in its first solve.
	if others := n.Comm.Size() - 1; n.block.features == nil && others > 0 && others*n.Features <= mostScreened {
		certify, certifyAt = certifier.Screen, certifier.ScreenAt
	}
	cert := certify(point)
	var progress trace.Progress
	for fruitless := 0; !referee.Judge(point, cert, progress); progress.Epoch++ {
		if fruitless++; !referee.Setback() {
			fruitless = 0
		} else if fruitless >= fruitlessRounds {
			referee.GiveUp("the steps make no more progress; --tol may be below what rounding allows, or the values too extreme to square")
		}
		if n.Root() {
			n.round(point, cert, referee, &progress)
			n.block.dismiss()
		} else {
			n.block.serve()
		}
		point = n.block.point()
		cert = certifyAt(point, n.block.z)
	}
	n.trail.extend(n.Penalty.L1, referee.Result().Point)
	return referee.Result()
}

// round chooses a working set, and solves the problem on it as far as is worth while.
func (n *newton) round(point problem.Point, cert solver.Certificate, referee *solver.Referee, progress *trace.Progress) {
	const safety = 0.7

	choice := n.chooser.choose(n.block.features, point, n.Certifier().Gradient(), progress.Epoch == 0)
	if choice.changed {
		n.block.choose(choice.kept, choice.added)
		n.descent.follow(choice.kept)
	}
	target := safety * n.Monitor.Tol
	if progress.Epoch == 0 {
		n.descent.costs.begin()
		n.descent.start(n.trail.predict(n.Penalty.L1, point))
	} else {
		// The descent's own estimate of the error may differ from the certificate's by some factor.
		n.descent.start(point)
		target = min(target/cert.Error(), 0.5) * min(n.descent.distance(), 1)
	}
	n.descent.run(target, choice.outlook, func() bool {
		progress.Updates++
		return !referee.Due(progress.Updates)
	})
	progress.WorkingSet = len(n.block.features)
}
