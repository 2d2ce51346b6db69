package report

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg/draw"
)

// An Axis spans its chart's data.
type Axis struct {
	Label    string
	Format   func(float64) string // default Number
	Log      bool
	Falling  bool      // from the largest value to the smallest
	FromZero bool      // if it is not Log
	Whole    bool      // no ticks between whole numbers
	Ticks    []float64 // default: round values
}

// holds reports whether x can be drawn, with room for arithmetic on the range.
func (a Axis) holds(x float64) bool { return math.Abs(x) < 1e100 && (!a.Log || x > 1e-100) }

func (a Axis) format(x float64) string {
	if a.Format == nil {
		return Number(x)
	}
	return a.Format(x)
}

var sans = font.Font{Typeface: "Liberation", Variant: "Sans", Size: 11}

func dress(axis *plot.Axis) {
	axis.Padding, axis.Tick.Label.Font, axis.Tick.Label.Color = 0, sans, textColor
	axis.LineStyle = draw.LineStyle{Color: guideColor, Width: 0.7}
	axis.Tick.LineStyle, axis.Tick.Length = axis.LineStyle, 4
}

// scale sets the range and the ticks of an axis that has seen its data.
func (a Axis) scale(axis *plot.Axis) {
	const margin = 0.03
	var values []float64
	if a.Log {
		room := max(math.Pow(axis.Max/axis.Min, margin), 1.05)
		axis.Scale, axis.Min, axis.Max = plot.LogScale{}, axis.Min/room, axis.Max*room
		values = logTicks(axis.Min, axis.Max)
	} else {
		if a.FromZero {
			axis.Min = min(axis.Min, 0)
		}
		room := max(margin*(axis.Max-axis.Min), 1e-5*math.Abs(axis.Max))
		if room < 1e-100 {
			room = 1
		}
		if axis.Max += room; axis.Min != 0 {
			axis.Min -= room
		}
		values = linearTicks(axis.Min, axis.Max)
	}
	if a.Falling {
		axis.Scale = plot.InvertedScale{Normalizer: axis.Scale}
	}
	if a.Ticks != nil {
		values = a.Ticks
	}
	var ticks plot.ConstantTicks
	for _, x := range values {
		if x >= axis.Min && x <= axis.Max && (!a.Whole || x == math.Round(x)) {
			ticks = append(ticks, plot.Tick{Value: x, Label: a.format(x)})
		}
	}
	axis.Tick.Marker = ticks
}

const mostTicks = 7

// linearTicks returns the multiples of 1, 2 or 5 times a power of ten.
func linearTicks(lo, hi float64) []float64 {
	least := (hi - lo) / mostTicks
	power := math.Pow(10, math.Floor(math.Log10(least)))
	steps := []float64{power, 2 * power, 5 * power, 10 * power}
	step := steps[max(0, slices.IndexFunc(steps, func(s float64) bool { return s >= least }))]
	var ticks []float64
	for k := int(math.Floor(lo / step)); float64(k)*step <= hi; k++ {
		ticks = append(ticks, float64(k)*step)
	}
	return ticks
}

// logTicks returns powers of ten, with values between them where the range is short.
func logTicks(lo, hi float64) []float64 {
	decades := math.Log10(hi / lo)
	if decades < 0.8 {
		return linearTicks(lo, hi)
	}
	var ticks []float64
	stride := int(math.Ceil(decades / mostTicks))
	for exponent := int(math.Floor(math.Log10(lo))); math.Pow10(exponent) <= hi; exponent++ {
		if power := math.Pow10(exponent); decades < 1.8 {
			ticks = append(ticks, power, 2*power, 5*power)
		} else if decades < 3 {
			ticks = append(ticks, power, 3*power)
		} else if exponent%stride == 0 {
			ticks = append(ticks, power)
		}
	}
	return ticks
}

// Number writes x with up to six digits, and an exponent only where it is very small or large.
func Number(x float64) string {
	verb := byte('g')
	if x != 0 && math.Abs(x) < 1e-3 {
		verb = 'e'
	}
	return strings.NewReplacer("e+0", "e", "e+", "e", "e-0", "e-").Replace(strconv.FormatFloat(rounded(x, 6), verb, -1, 64))
}

// Rough is Number with three digits.
func Rough(x float64) string { return Number(rounded(x, 3)) }

// Count writes a number of things with three digits, such as 12.5k.
func Count(x float64) string { return strings.ReplaceAll(withPrefix(x, ""), " ", "") }

// Bytes writes a size with three digits.
func Bytes(x float64) string { return withPrefix(x, "B") }

// Seconds writes a time with three digits.
func Seconds(x float64) string {
	if x >= 1 {
		return Rough(x) + " s"
	}
	return withPrefix(x, "s")
}

// Percent writes a fraction as a whole percentage.
func Percent(x float64) string { return strconv.FormatFloat(100*x, 'f', 0, 64) + "%" }

func withPrefix(x float64, unit string) string {
	value, prefix := humanize.ComputeSI(rounded(x, 3))
	return Rough(value) + " " + prefix + unit
}

func rounded(x float64, digits int) float64 {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64)
	return x
}
