package model

import "math"

// lossUse is what using a model needs to know of the loss that it was fitted with.
type lossUse struct {
	classifies    bool
	probabilities bool
	softmax       bool                        // each class has a vector, even if there are two
	survival      bool                        // the labels are times, and a prediction is a relative hazard
	mean          func(score float64) float64 // a regression's prediction; nil for the score itself
	// LIBLINEAR's nearest solver names, with and without ℓ1. They decide only how it predicts.
	sparseSolver, ridgeSolver string
}

var losses = map[string]lossUse{
	"logistic":      {classifies: true, probabilities: true, sparseSolver: "L1R_LR", ridgeSolver: "L2R_LR"},
	"multinomial":   {classifies: true, probabilities: true, softmax: true, sparseSolver: "L1R_LR", ridgeSolver: "L2R_LR"},
	"squared-hinge": {classifies: true, sparseSolver: "L1R_L2LOSS_SVC", ridgeSolver: "L2R_L2LOSS_SVC"},
	"squared":       {sparseSolver: "L2R_L2LOSS_SVR", ridgeSolver: "L2R_L2LOSS_SVR"},
	"huber":         {sparseSolver: "L2R_L2LOSS_SVR", ridgeSolver: "L2R_L2LOSS_SVR"},
	"poisson":       {mean: math.Exp},
	"gamma":         {mean: math.Exp},
	"tweedie":       {mean: math.Exp},
	"cox":           {mean: math.Exp, survival: true},

	// These occur only in LIBLINEAR's own models.
	"hinge":    {classifies: true},
	"absolute": {},
}
