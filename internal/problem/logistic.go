package problem

import (
	"math"

	"proxfit/kernels"
)

// Logistic is the loss log(1 + exp(−y·z)).
type Logistic struct{}

func (Logistic) Smoothness() float64 { return 0.25 }

func (Logistic) Slope(z, y float64) float64 { return -y / (1 + math.Exp(y*z)) }

func (Logistic) Eval(slope, z, y, weight []float64) float64 {
	return kernels.Logistic(slope, z, y, weight)
}

func (Logistic) Slopes(slope, z, y, weight []float64) { kernels.LogisticSlopes(slope, z, y, weight) }

func (Logistic) Curvatures(dst, slope, _, weight []float64) {
	for i, s := range slope {
		if s = math.Abs(s); s < weight[i] {
			dst[i] = s * (1 - s/weight[i])
		} else {
			dst[i] = 0
		}
	}
}

func (l Logistic) Room(dst, slope, y, weight []float64) { l.Curvatures(dst, slope, y, weight) }

// Conjugate is the negative entropy t·log t + (1−t)·log(1−t) of t = −y·slope.
func (Logistic) Conjugate(scale float64, slope, y, weight []float64) float64 {
	const batch, tiny = 256, 1e-300 // tiny keeps 0·log 0 finite
	var mass, logs [2 * batch]float64
	sum := 0.0
	for first := 0; first < len(slope); first += batch {
		n := 0
		for i := first; i < min(first+batch, len(slope)); i++ {
			if weight[i] == 0 {
				continue
			}
			t := -y[i] * scale * slope[i] / weight[i]
			if t < -domainSlack || t > 1+domainSlack {
				return math.Inf(1)
			}
			mass[n], logs[n] = weight[i]*t, math.Abs(t)+tiny
			mass[n+1], logs[n+1] = weight[i]*(1-t), math.Abs(1-t)+tiny
			n += 2
		}
		kernels.Log(logs[:n], logs[:n])
		sum += kernels.Dot(mass[:n], logs[:n])
	}
	return sum
}
