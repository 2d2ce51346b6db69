package glm_test

import (
	"cmp"
	"errors"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"proxfit/glm"
	"proxfit/internal/optim"
	"proxfit/internal/solver"
	"proxfit/internal/solver/solvertest"
	"proxfit/kernels"
)

var (
	awkwardFirst = flag.Int("awkward.first", 0, "the first seed of the awkward problems")
	awkwardCount = flag.Int("awkward.count", 120, "their number")
)

// An awkward problem has ordinary numbers that are hard on a solver.
type awkward struct {
	oracle
	glm.Objective
	factors []float64 // the penalty's weights
	kinds   []string
	random  *rand.Rand
}

func oneOf[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// addColumns appends columns of one kind. Their entries follow a Gaussian g, and so does the signal.
func (p *awkward) addColumns(signal []float64) {
	r := p.random
	unit, spread, copied := oneOf(r, 1, 1e3, 1e9), oneOf(r, 600, 1e5, 3e7), r.IntN(max(1, len(p.a[0])))
	size, offset := oneOf(r, 1e-9, 1e-4, 1e3, 1e7), oneOf(r, 100, -1e6, 1e9)
	level := func(g float64, levels int) int { return min(int(math.Abs(g)*float64(levels)/2), levels-1) }
	oneHot := func(level, levels int) []float64 {
		columns := make([]float64, levels)
		columns[level] = 1
		return columns
	}
	kinds := []struct {
		name    string
		entries func(g float64, row []float64) []float64
	}{
		{"gaussian", func(g float64, _ []float64) []float64 { return []float64{g, r.NormFloat64()} }},
		{"scaled", func(g float64, _ []float64) []float64 { return []float64{size * g} }},
		{"offset", func(g float64, _ []float64) []float64 { return []float64{offset + g} }},
		{"time", func(g float64, _ []float64) []float64 { return []float64{unit * math.Round(1.7e9+spread*g)} }},
		{"start and end", func(g float64, _ []float64) []float64 {
			start := math.Round(1.7e9 + spread*r.NormFloat64())
			return []float64{unit * start, unit * (start + math.Round(60+10*g))}
		}},
		{"years", func(g float64, _ []float64) []float64 {
			year := math.Round(2000 + 8*g)
			return []float64{year, year * year, year * year * year}
		}},
		{"near constant", func(g float64, _ []float64) []float64 { return []float64{0.1 + 1e-11*g} }},
		{"constant", func(float64, []float64) []float64 { return []float64{size} }},
		{"duplicate", func(g float64, row []float64) []float64 {
			if len(row) == 0 {
				return []float64{g, g}
			}
			return []float64{row[copied]}
		}},
		{"one-hot", func(g float64, _ []float64) []float64 { return oneHot(level(g, 3), 3) }},
		{"nested", func(g float64, _ []float64) []float64 {
			return append(oneHot(level(g, 4), 4), oneHot(level(g, 4)/2, 2)...)
		}},
	}
	kind, effect := oneOf(r, kinds...), r.NormFloat64()
	p.kinds = append(p.kinds, kind.name)
	for i := range p.a {
		g := r.NormFloat64()
		p.a[i], signal[i] = append(p.a[i], kind.entries(g, p.a[i])...), signal[i]+effect*(g+g*g/4)
	}
}

func (p *awkward) setLabels(signal []float64) {
	r := p.random
	scale, offset, mean, rare := oneOf(r, 1, 1, 100, 1e5, 1e8), oneOf(r, 0, 0, 1e4, 1.7e12), oneOf(r, 0.5, 5, 1e5, 1e9), r.IntN(4) == 0
	strength := oneOf(r, 0.3, 1/math.Sqrt(mean+10))
	for _, s := range signal {
		switch noise := r.NormFloat64(); {
		case p.real():
			p.y = append(p.y, offset+scale*(s+noise))
		case p.loss == "poisson":
			mu := mean * math.Exp(strength*s)
			p.y = append(p.y, max(0, math.Round(mu+math.Sqrt(mu)*noise)))
		case rare:
			p.y = append(p.y, -1)
		default:
			p.y = append(p.y, math.Copysign(1, s+2*noise))
		}
	}
	if !p.real() {
		p.y[0], p.y[1] = max(1, p.y[0]), max(1, p.y[1])
	}
	if p.loss == "logistic" || p.loss == "squared-hinge" {
		p.y[2] = -1
	}
}

func newAwkward(seed int) *awkward {
	r := rand.New(rand.NewPCG(uint64(seed), 13))
	p, rows := &awkward{random: r}, oneOf(r, 12, 30, 60, 100)
	p.loss, p.a = oneOf(r, "squared", "squared", "logistic", "logistic", "huber", "poisson", "squared-hinge"), make([][]float64, rows)
	signal := make([]float64, rows)
	for range 1 + r.IntN(3) {
		p.addColumns(signal)
	}
	p.setLabels(signal)
	decades := oneOf(r, 0, 0, 1, 10.0)
	for range rows {
		p.v = append(p.v, math.Pow(10, -decades*r.Float64()))
	}
	if decades > 0 {
		p.v[rows-1] = 0
	}
	floats.Scale(1/floats.Sum(p.v), p.v)
	p.intercept, p.factors = r.IntN(8) > 0, slices.Repeat([]float64{1}, len(p.a[0]))
	p.Objective = glm.Objective{Loss: p.loss, NoIntercept: !p.intercept, Standardize: r.IntN(3) == 0}
	switch r.IntN(8) {
	case 0, 1:
		p.L1 = new(0.0)
	case 2:
		p.L2 = new(oneOf(r, 1e-3, 0.1))
	case 3:
		p.L1, p.L2 = new(0.01), new(0.01)
	case 4:
		p.L1 = new(oneOf(r, 0.001, 0.05))
	case 5:
		p.L1Frac, p.Penalty = new(0.1), oneOf(r, "mcp", "scad")
	case 6:
		p.factors[r.IntN(len(p.factors))] = 0
		p.PenaltyWeights = glm.ListOf(p.factors...)
	}
	return p
}

func (p *awkward) String() string {
	value := func(x *float64) string { return fmt.Sprint(*cmp.Or(x, new(math.NaN()))) }
	return fmt.Sprintf("%s on %d rows of %q, %s l1 %s l2 %s, intercept %v, standardised %v, factors %v, y %.3g, least weight %.1g", p.loss, len(p.a),
		p.kinds, p.Penalty, value(p.L1), value(p.L2), p.intercept, p.Standardize, p.PenaltyWeights != nil, p.y[0], slices.Min(p.v[:len(p.v)-1]))
}

func (p *awkward) asCase(dense bool) solvertest.Case {
	c := solvertest.Case{Matrix: &kernels.CSR{Rows: len(p.a), Cols: len(p.a[0]), Start: []int{0}}, Target: p.y, Weight: p.v, Dense: dense}
	for _, row := range p.a {
		for j, entry := range row {
			if entry != 0 {
				c.Matrix.Index, c.Matrix.Value = append(c.Matrix.Index, int32(j)), append(c.Matrix.Value, entry)
			}
		}
		c.Matrix.Start = append(c.Matrix.Start, len(c.Matrix.Index))
	}
	return c
}

// at returns the oracle for a model's strengths, and what to add to its F. A nonconvex penalty is replaced by its tangent at
// the model, for which a critical point is optimal.
func (p *awkward) at(m glm.Model, w []float64) (o oracle, constant float64) {
	o = p.oracle
	o.l1, o.l2, o.a = make([]float64, len(w)), make([]float64, len(w)), slices.Clone(o.a)
	for j := range w {
		deviation := 1.0
		if p.Standardize {
			var column []float64
			for _, row := range p.a {
				column = append(column, row[j]-p.a[floats.MaxIdx(p.v)][j])
			}
			deviation = stat.PopStdDev(column, p.v)
		}
		if size := math.Abs(p.a[0][j]); deviation <= 1e-14*size && p.Standardize { // the manual leaves a constant column out
			for i, row := range o.a {
				o.a[i] = slices.Replace(slices.Clone(row), j, j+1, 0)
			}
		}
		lambda, t := m.L1*p.factors[j], math.Abs(w[j])*deviation
		slope, value := lambda, lambda*t
		switch excess := max(0, min(t, 3.7*lambda)-lambda); p.Penalty {
		case "mcp":
			slope, value = max(0, lambda-t/3), min(t, 3*lambda)*(lambda-min(t, 3*lambda)/6)
		case "scad":
			slope, value = max(0, lambda-excess/2.7), lambda*min(t, 3.7*lambda)-excess*excess/5.4
		}
		o.l1[j], o.l2[j], constant = slope*deviation, m.L2*deviation*deviation, constant+value-slope*t
	}
	return o, constant
}

// A verdict is what the oracle makes of a fit.
type verdict struct {
	converged, noOptimum bool
	sharp                bool // the oracle did as well, so that it could have shown a fault
}

func (p *awkward) judge(t *testing.T, algorithm string, ranks int, maxUpdates int64) (v verdict) {
	const tol = 1e-6
	var result glm.Result
	var err error
	onRanks(t, p.asCase(p.random.IntN(2) == 0), ranks, func(data glm.Dataset, options glm.Options) {
		options.Algorithm, options.Tol, options.MaxUpdates, options.Threads = algorithm, tol, maxUpdates, 1
		options.Warn = func(text string) { v.noOptimum = v.noOptimum || strings.Contains(text, "no finite optimum") }
		if own, ownErr := glm.Fit(t.Context(), data, p.Objective, options); ranks == 0 || options.Comm.Rank() == 0 {
			result, err = own, ownErr
		}
	})
	if err != nil && !errors.Is(err, glm.ErrNotConverged) {
		t.Errorf("%s: %v", algorithm, err)
		return v
	}
	m, w := result.Model, result.Model.Vectors[0].Dense(len(p.factors))
	for _, b := range p.bounds {
		if !(b.Lower <= w[b.Feature] && w[b.Feature] <= b.Upper) {
			t.Errorf("the weight %g breaks %+v\n%s", w[b.Feature], b, p)
		}
	}
	o, constant := p.at(m, w)
	F, least := o.exact(append(w, m.Vectors[0].Intercept))+constant, o.minimum()+constant
	rounding := 1e-8*F + 1e-14*min(1, o.centred().exact(make([]float64, len(w)+1))) // the second is for a perfect fit
	if p.real() && !p.intercept {                                                   // nothing takes up the labels' offset, so each residual is rounded to its last place
		rounding += 0x1p-52 * math.Abs(p.y[0]) * math.Sqrt(F)
	}
	v.converged, v.noOptimum, v.sharp = err == nil, v.noOptimum || strings.Contains(result.Cause, "no finite optimum"), least <= F*(1+tol)+rounding
	switch {
	case !v.converged && !v.noOptimum:
		t.Logf("%s on %d ranks, %.1e off: %s\n%s", algorithm, ranks, F/least-1, result.Cause, p)
	case v.converged && !(math.Abs(F-m.Objective) <= 0.1*tol*F+rounding):
		t.Errorf("%s reports F = %.12g, but its model has %.12g\n%s", algorithm, m.Objective, F, p)
	case v.converged && (F-least > tol*F+rounding || m.Gap != nil && *m.Gap > tol*m.Objective):
		t.Errorf("%s converged at %.12g, but the oracle has %.12g\n%s", algorithm, F, least, p)
	}
	if m.Gap != nil && *m.Gap < m.Objective-least-rounding {
		t.Errorf("%s has the gap %g, but is %g above the oracle\n%s", algorithm, *m.Gap, m.Objective-least, p)
	}
	return v
}

// The default takes every problem, and the other algorithms take turns. For the long run, add -awkward.count 2000.
func TestConvergedIsTrueOnAwkwardProblems(t *testing.T) {
	var tally tally
	t.Run("seed", func(t *testing.T) {
		for seed := *awkwardFirst; seed < *awkwardFirst+*awkwardCount; seed++ {
			general := solver.Names(func(m optim.Method) bool { return !m.RidgeOnly })
			t.Run(fmt.Sprint(seed), func(t *testing.T) {
				t.Parallel()
				p := newAwkward(seed)
				v := p.judge(t, "", 3*(seed%2), 0)
				other := general[1+seed%(len(general)-1)]
				if _, err := (glm.Options{Algorithm: other}).Choose(p.Objective); err == nil {
					p.judge(t, other, 3*(seed/2%2), 3000)
				}
				tally.add(v)
			})
		}
	})
	tally.check(t)
}

// A tally counts the default's verdicts on the problems that have an optimum.
type tally struct {
	sync.Mutex
	solvable, converged, sharp int
}

func (c *tally) add(v verdict) {
	c.Lock()
	defer c.Unlock()
	for count, holds := range map[*int]bool{&c.solvable: true, &c.converged: v.converged, &c.sharp: v.sharp} {
		if holds && !v.noOptimum {
			*count++
		}
	}
}

func (c *tally) check(t *testing.T) {
	t.Logf("of %d problems with an optimum, the default converged on %d, and the oracle did as well on %d", c.solvable, c.converged, c.sharp)
	if c.solvable-c.converged > max(2, c.solvable/200) || c.solvable-c.sharp > c.solvable/20 {
		t.Error("that is too few")
	}
}
