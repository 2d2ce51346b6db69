// Package dvr implements DVR and its Catalyst acceleration, from Hendrikx, Bach and Massoulié,
// "Dual-Free Stochastic Decentralized Optimization with Variance Reduction", and that paper's baselines.
//
// There is no coordinator. Every rank is a node with its own rows and its own iterate, and between
// checks it talks only to its neighbours in a graph. reference.go is the paper's two algorithms, and
// tuned.go the default. Both work on the state in dual.go.
package dvr

import (
	"proxfit/internal/fault"
	"proxfit/internal/objective"
	"proxfit/internal/optim"
)

// Methods are the algorithms of this package.
var Methods = []optim.Method{
	define("dvr", "decentralised and variance-reduced; ranks talk only to their neighbours", newPlain),
	define("catalyst-dvr", "dvr with Catalyst acceleration; far fewer gossips where l2 is small", newAccelerated),
	define("extra", "baseline: decentralised gradient descent, EXTRA", newExtra),
	define("nids", "baseline: decentralised gradient descent, NIDS", newNIDS),
	define("gt-saga", "baseline: decentralised SAGA with gradient tracking", newGTSAGA),
	define("accelerated-extra", "baseline: EXTRA with Catalyst acceleration", newAcceleratedExtra),
	define("msda", "baseline: the fewest gossips, from exact dual gradients; ridge only, with no intercept", newMSDA),
}

func define(name, summary string, build func(*node) algorithm) optim.Method {
	return optim.Define(optim.Method{
		Name: name, Summary: summary, Layout: optim.RowsEverywhere, Vectors: 25,
		Penalties: []string{"l1", "none"}, NeedsSmoothness: true, RidgeOnly: name == "msda",
	}, Defaults, func(p *optim.Problem, params *Params) (optim.Solve, error) {
		switch needsConvexity := name == "dvr" && params.AsPublished; {
		case needsConvexity && p.Penalty.L2 == 0:
			return nil, fault.Inputf("dvr as published needs `L2` above 0; set it, drop `AsPublished`, or use `Algorithm` catalyst-dvr")
		case needsConvexity && p.Intercept:
			return nil, fault.Inputf("dvr as published cannot fit an intercept; add `NoIntercept`, drop `AsPublished`, or use `Algorithm` catalyst-dvr")
		}
		n, err := newNode(p, params)
		if err != nil {
			return nil, err
		}
		me := build(n)
		return func(start objective.Point) optim.Result { return newRun(n, me).solve(start) }, nil
	})
}

func newPlain(n *node) algorithm       { return newDVR(n, false) }
func newAccelerated(n *node) algorithm { return newDVR(n, true) }

func newDVR(n *node, accelerated bool) algorithm {
	switch choice := n.params.Chebyshev; {
	case choice == "off":
	case choice == "on" || n.params.AsPublished:
		n.net.polynomial = n.net.polynomial.published()
	default:
		n.net.polynomial = n.net.polynomial.cheapest()
	}
	if n.params.AsPublished {
		return newPublished(n, accelerated)
	}
	return newTuned(n, accelerated)
}
