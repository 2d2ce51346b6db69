package problem

import "math"

// Poisson is half the Poisson deviance, exp(z) − y·z + y·log y − y. The terms without z keep
// it from going negative, so that a gap relative to the objective has a meaning.
type Poisson struct{}

func (Poisson) Smoothness() float64 { return math.Inf(1) }

func (Poisson) Slope(z, y float64) float64 { return math.Exp(z) - y }

func (Poisson) Eval(slope, z, y, weight []float64) float64 {
	sum := 0.0
	for i, margin := range z {
		if slope[i] = 0; weight[i] > 0 {
			mean := math.Exp(margin)
			slope[i] = weight[i] * (mean - y[i])
			sum += weight[i] * (mean - y[i]*margin + entropy(y[i]))
		}
	}
	return sum
}

func (l Poisson) Slopes(slope, z, y, weight []float64) { l.Eval(slope, z, y, weight) }

func (Poisson) Curvatures(dst, slope, y, weight []float64) {
	for i, s := range slope {
		dst[i] = max(0, s+weight[i]*y[i])
	}
}

func (l Poisson) Room(dst, slope, y, weight []float64) { l.Curvatures(dst, slope, y, weight) }

// Conjugate is entropy(y + s) − entropy(y) where y + s ≥ 0.
func (Poisson) Conjugate(scale float64, slope, y, weight []float64) float64 {
	sum := 0.0
	for i, s := range slope {
		if weight[i] == 0 {
			continue
		}
		mean := y[i] + scale*s/weight[i]
		if mean < -domainSlack*(1+y[i]) {
			return math.Inf(1)
		}
		sum += weight[i] * (entropy(mean) - entropy(y[i]))
	}
	return sum
}

// entropy is x·log x − x, continued to 0.
func entropy(x float64) float64 {
	if x <= 0 {
		return 0
	}
	return x * (math.Log(x) - 1)
}
