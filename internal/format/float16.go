package format

import "math"

// Float16 returns the number that IEEE 754 half precision stores in these bits.
func Float16(half uint16) float64 {
	exponent, fraction := int(half>>10&31), float64(half&1023)
	magnitude := math.Ldexp(1024+fraction, exponent-25)
	switch exponent {
	case 0:
		magnitude = math.Ldexp(fraction, -24)
	case 31:
		magnitude = math.Inf(1)
		if fraction != 0 {
			return math.NaN()
		}
	}
	return math.Copysign(magnitude, 0.5-float64(half>>15))
}
