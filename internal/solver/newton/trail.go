package newton

import (
	"proxfit/internal/problem"
)

// trail is the last two solutions of a path.
type trail struct {
	l1s    [2]float64 // the later one last; 0 until known
	points [2]problem.Point
}

func (t *trail) extend(l1 float64, point problem.Point) {
	t.l1s, t.points = [2]float64{t.l1s[1], l1}, [2]problem.Point{t.points[1], point}
}

// predict extends the line through the last two solutions to a new l1, if the solve starts
// from the last and the step is no long one. A weight stops at zero.
func (t *trail) predict(l1 float64, start problem.Point) problem.Point {
	older := t.points[0]
	reach := (l1 - t.l1s[1]) / (t.l1s[1] - t.l1s[0])
	if t.l1s[0] == 0 || !(reach > 0 && reach < 1.5) || !start.Equal(t.points[1]) {
		return start
	}
	next := problem.Point{
		Index: start.Index, Value: make([]float64, len(start.Value)),
		Intercept: start.Intercept + reach*(start.Intercept-older.Intercept),
	}
	for k, v := range start.Value {
		if ahead := v + reach*(v-older.At(start.Index[k])); ahead*v > 0 {
			next.Value[k] = ahead
		}
	}
	return next
}
