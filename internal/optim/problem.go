// Package optim holds what all algorithms share: the problem that they are given, its certificate,
// the stopping criterion, working sets, and the constants that they compute from the data.
package optim

import (
	"math"
	"math/rand/v2"
	"time"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/objective"
	"proxfit/kernels"
	"proxfit/mpi"
)

// Problem is one objective as one rank sees it.
type Problem struct {
	Share
	Loss      objective.Loss
	Penalty   *objective.Penalty // on the columns of Matrix
	Intercept bool

	Seed    uint64
	Delays  Delays
	Monitor *Monitor

	certifier      *Certifier
	free           *unpenalised
	preconditioner *Preconditioner
	pauses         *rand.Rand
	entries        []float64                   // of each local column, once counted
	proved         struct{ l1, bound float64 } // the best lower bound on min F at the last l1 that had one
}

// Delays make ranks uneven, for experiments. Each follows a local step.
type Delays struct {
	ByRank map[int]time.Duration
	Random time.Duration // one step in pauseOdds is followed by a pause up to this long
}

const pauseOdds = 10

// Restrict returns the problem on some ascending features, whose columns it copies.
func (p *Problem) Restrict(features []int32) *Problem {
	part := p.on(p.Share)
	part.Matrix, part.Features, part.Penalty = p.Columns(features), len(features), p.Penalty.Restrict(features)
	p.Charge(p.Matrix, 1)
	return part
}

// on returns the same objective on other data, with nothing cached.
func (p *Problem) on(share Share) *Problem {
	return &Problem{
		Share: share, Loss: p.Loss, Penalty: p.Penalty, Intercept: p.Intercept,
		Seed: p.Seed, Delays: p.Delays, Monitor: p.Monitor,
	}
}

// prove records a lower bound on min F at the present strengths.
func (p *Problem) prove(bound float64) {
	if p.proved.l1 != p.Penalty.L1 || bound > p.proved.bound {
		p.proved.l1, p.proved.bound = p.Penalty.L1, bound
	}
}

// DampedWeights sets dst to the Hessian weights at margins z with derivatives s, raised since a loss may be linear where it is steep:
// by damping·|s|, or for a clipped derivative by damping times the curvature of the parabola that lies above the loss.
func (p *Problem) DampedWeights(dst, s, z []float64, damping float64) {
	loss, _ := p.Loss.(objective.RowLoss)
	delta := p.Loss.Traits().Clipped
	p.OverRows(func(lo, hi int) float64 {
		p.Loss.HessianWeights(dst[lo:hi], s[lo:hi], lo)
		for i := lo; i < hi && damping > 0; i++ {
			if delta > 0 {
				dst[i] += damping * math.Abs(s[i]) / max(delta, math.Abs(z[i]-loss.RowMinimiser(i)))
			} else {
				dst[i] += damping * math.Abs(s[i])
			}
		}
		return 0
	})
}

// curve multiplies x by the loss's Hessian with the given weights, and returns this rank's term of x·H·x.
func (p *Problem) curve(x, weights []float64) (form float64) {
	if loss, ok := p.Loss.(objective.Blocked); ok {
		return loss.Curve(x, weights)
	}
	for i, h := range weights {
		form, x[i] = form+h*x[i]*x[i], h*x[i]
	}
	return form
}

// RowWeights returns the weights of Matrix's rows, of which a lone rank's coordinator has none.
func (p *Problem) RowWeights() []float64 { return p.Loss.RowWeights()[:p.LocalRows()] }

// Random returns a repeatable generator. Ranks that name the same stream draw the same numbers.
func (p *Problem) Random(stream uint64) *rand.Rand { return rand.New(rand.NewPCG(p.Seed, stream)) }

// Pause sleeps for the injected delays, if any. An algorithm calls it after each local step.
func (p *Problem) Pause() {
	pause := p.Delays.ByRank[p.Comm.Rank()]
	if p.Delays.Random > 0 {
		if p.pauses == nil {
			p.pauses = p.Random(^uint64(p.Comm.Rank()))
		}
		if p.pauses.IntN(pauseOdds) == 0 {
			pause += time.Duration(p.pauses.Int64N(int64(p.Delays.Random)))
		}
	}
	if pause > 0 {
		p.Comm.Sleep(pause)
	}
}

// CountGradients records that the loss was differentiated on some rows.
func (p *Problem) CountGradients(rows int) {
	p.Monitor.gradients += int64(rows)
	p.Comm.Charge(mpi.Work{Rows: rows})
}

// rowsPerThread is the least work that repays waking a thread.
const rowsPerThread = 2048

// OverRows splits this rank's rows between its threads, as far as the loss allows, and adds up what they return.
func (p *Problem) OverRows(job func(lo, hi int) float64) float64 {
	rows := p.LocalRows()
	threads := min(p.Team.Size(), rows/rowsPerThread)
	if _, byRow := p.Loss.(objective.RowLoss); threads <= 1 || !byRow {
		return job(0, rows)
	}
	parts := make([]float64, threads)
	p.Team.Run(func(thread int) {
		if thread < threads {
			parts[thread] = job(kernels.Span(rows, threads, thread))
		}
	})
	return floats.Sum(parts)
}

// Gradient sets dst = Aᵀ·link(A·w). For a sum over rows it reads A only once.
func (p *Problem) Gradient(a kernels.Products, dst, w []float64, link kernels.Link) {
	if _, byRow := p.Loss.(objective.RowLoss); byRow {
		a.Gradient(dst, w, link, p.Team)
	} else {
		z := make([]float64, p.LocalRows())
		a.MulVec(z, w, p.Team)
		link(0, 0, z)
		a.MulTransVec(dst, z, p.Team)
	}
	p.Charge(a, 2)
}

// Eval returns the loss of this rank's rows at margins z, and sets its derivatives. derivative may alias z.
func (p *Problem) Eval(derivative, z []float64) float64 {
	p.CountGradients(len(z))
	return p.OverRows(func(lo, hi int) float64 { return p.Loss.Eval(derivative[lo:hi], z[lo:hi], lo) })
}
