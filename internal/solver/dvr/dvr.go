// Package dvr implements DVR and its Catalyst acceleration, from Hendrikx, Bach and Massoulié,
// "Dual-Free Stochastic Decentralized Optimization with Variance Reduction", and that paper's baselines.
//
// There is no coordinator. Every rank is a node with its own rows and its own iterate, and between
// checks it talks only to its neighbours in a graph.
package dvr

import (
	"cmp"

	"proxfit/internal/fault"
	"proxfit/internal/problem"
	"proxfit/internal/solver"
	"proxfit/partition"
)

// Methods are the algorithms of this package.
var Methods = []solver.Method{
	method("dvr", "decentralised and variance-reduced; ranks talk only to their neighbours",
		newPlain, refusePlain, "chebyshev"),
	method("catalyst-dvr", "dvr with Catalyst acceleration; far fewer gossips where l2 is small",
		newAccelerated, refuseGraph, "chebyshev", "beta"),
	method("extra", "baseline: decentralised gradient descent, EXTRA", newExtra, refuseGraph),
	method("nids", "baseline: decentralised gradient descent, NIDS", newNIDS, refuseGraph),
	method("gt-saga", "baseline: decentralised SAGA with gradient tracking", newGTSAGA, refuseGraph),
}

func method(name, summary string, build func(*site) node, refuse func(*solver.Task) error, flags ...string) solver.Method {
	return solver.Method{
		Name: name, Summary: summary, Layout: solver.RowsEverywhere, Vectors: 25,
		Penalties: []string{"l1", "none"}, NeedsSmoothness: true,
		Flags:  append(flags, "graph", "tau", "as-published", "check-every"),
		Refuse: refuse,
		New: func(t *solver.Task) solver.Solve {
			s := newSite(t)
			me := build(s)
			return func(start problem.Point) solver.Result { return newRun(s, me).solve(start) }
		},
	}
}

func newPlain(s *site) node       { return newDVR(s, false) }
func newAccelerated(s *site) node { return newDVR(s, true) }

func newDVR(s *site, accelerated bool) node {
	switch choice := s.Options.Chebyshev; {
	case choice == "off":
	case choice == "on" || s.Options.AsPublished:
		s.net.polynomial = s.net.polynomial.published()
	default:
		s.net.polynomial = s.net.polynomial.cheapest()
	}
	if s.Options.AsPublished {
		return newPublished(s, accelerated)
	}
	return newTuned(s, accelerated)
}

func loadGraph(t *solver.Task) (*partition.Graph, error) {
	return partition.LoadGraph(t.Comm, cmp.Or(t.Options.Graph, "grid"), t.Options.Seed)
}

func refuseGraph(t *solver.Task) error {
	_, err := loadGraph(t)
	return err
}

func refusePlain(t *solver.Task) error {
	switch {
	case t.Options.AsPublished && t.Penalty.L2 == 0:
		return fault.Inputf("dvr as published needs --l2 above 0; set it, drop --as-published, or use --algorithm catalyst-dvr")
	case t.Options.AsPublished && t.Intercept:
		return fault.Inputf("dvr as published cannot fit an intercept; add --no-intercept, drop --as-published, or use --algorithm catalyst-dvr")
	}
	return refuseGraph(t)
}
