package problem

// Squared is the loss ½(z − y)².
type Squared struct{}

func (Squared) Smoothness() float64 { return 1 }

func (Squared) Slope(z, y float64) float64 { return z - y }

func (Squared) Eval(slope, z, y, weight []float64) float64 {
	sum := 0.0
	for i := range z {
		residual := z[i] - y[i]
		slope[i] = weight[i] * residual
		sum += slope[i] * residual
	}
	return sum / 2
}

func (l Squared) Slopes(slope, z, y, weight []float64) { l.Eval(slope, z, y, weight) }

func (Squared) Curvatures(dst, _, _, weight []float64) { copy(dst, weight) }

func (Squared) Room(dst, _, _, weight []float64) { copy(dst, weight) }

// Conjugate is s²/2 + s·y.
func (Squared) Conjugate(scale float64, slope, y, weight []float64) float64 {
	sum := 0.0
	for i, s := range slope {
		if s *= scale; weight[i] > 0 {
			sum += s * (s/(2*weight[i]) + y[i])
		}
	}
	return sum
}
