package newton

import "proxfit/internal/objective"

// predictor holds the last two solutions of a path.
type predictor struct {
	l1s    [2]float64 // the later one last; 0 until known
	points [2]objective.Point
}

func (p *predictor) add(l1 float64, point objective.Point) {
	p.l1s, p.points = [2]float64{p.l1s[1], l1}, [2]objective.Point{p.points[1], point}
}

// ready reports whether two solutions are known.
func (p *predictor) ready() bool { return p.l1s[0] != 0 }

// predict extends the line through the last two solutions to a new l1, if the solve starts
// from the last and l1 changes by under maxRatio times its last change. A weight stops at zero or a bound.
func (p *predictor) predict(penalty *objective.Penalty, start objective.Point, maxRatio float64) objective.Point {
	older := p.points[0]
	ratio := (penalty.L1 - p.l1s[1]) / (p.l1s[1] - p.l1s[0])
	if !p.ready() || !(ratio > 0 && ratio < maxRatio) || !start.Equal(p.points[1]) {
		return start
	}
	next := objective.Point{
		Index: start.Index, Value: make([]float64, len(start.Value)),
		Intercept: start.Intercept + ratio*(start.Intercept-older.Intercept),
	}
	for k, v := range start.Value {
		if predicted := v + ratio*(v-older.At(start.Index[k])); predicted*v > 0 {
			next.Value[k] = penalty.Bounds.Clamp(int(start.Index[k]), predicted)
		}
	}
	return next
}
