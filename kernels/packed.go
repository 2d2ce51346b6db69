package kernels

import (
	"math"
	"slices"

	"proxfit/internal/memory"
)

// A Form is a way to store a matrix's values. Each holds all that the one before does. Arithmetic is always in float64.
type Form int

// The forms.
const (
	Ones Form = iota // every value is 1, and takes no memory
	Int8
	Float32
	Float64
)

// Size returns the bytes of a value.
func (f Form) Size() int { return [...]int{Ones: 0, Int8: 1, Float32: 4, Float64: 8}[f] }

// Packed is an array of values in some form.
type Packed struct {
	Form Form
	Data []byte // in the machine's own order, and aligned for the form
}

// NewPacked returns an array for n values, which are 0 in every form but Ones.
func NewPacked(form Form, n int) Packed {
	size := n * form.Size()
	return Packed{form, memory.Bytes(Alloc[float64]((size + 7) / 8))[:size]}
}

func unpacked(x []float64) Packed { return Packed{Float64, memory.Bytes(x)} }

// Slice returns the values from lo up to hi, in the same memory.
func (p Packed) Slice(lo, hi int) Packed {
	return Packed{p.Form, p.Data[lo*p.Form.Size() : hi*p.Form.Size()]}
}

// Store writes x from position first on, and reports whether the form holds all of it exactly.
func (p Packed) Store(first int, x []float64) bool {
	switch data := p.Slice(first, first+len(x)).Data; p.Form {
	case Ones:
		var differences uint64
		for _, v := range x {
			differences |= math.Float64bits(v) ^ math.Float64bits(1)
		}
		return differences == 0
	case Int8:
		return store(memory.Recast[int8](data), x)
	case Float32:
		return store(memory.Recast[float32](data), x)
	default:
		copy(memory.Recast[float64](data), x)
		return true
	}
}

// Narrowest returns the first form that holds all of x.
func Narrowest(x []float64) (form Form) {
	for !NewPacked(form, len(x)).Store(0, x) {
		form++
	}
	return form
}

type value interface{ int8 | float32 | float64 }

func store[T value](dst []T, x []float64) bool {
	for k, v := range x[:len(dst)] {
		narrow := T(v)
		dst[k] = narrow
		if float64(narrow) != v {
			return false
		}
	}
	return true
}

// Load fills dst with the values from position first on.
func (p Packed) Load(dst []float64, first int) {
	whole := len(dst) &^ (groupSize - 1)
	widen(dst[:whole], int(p.Form), p.Slice(first, first+whole).Data)
	widenGo(dst[whole:], int(p.Form), p.Slice(first+whole, first+len(dst)).Data)
}

// At returns one value.
func (p Packed) At(k int) float64 {
	switch p.Form {
	case Ones:
		return 1
	case Int8:
		return float64(int8(p.Data[k]))
	case Float32:
		return float64(memory.Recast[float32](p.Data)[k])
	default:
		return memory.Recast[float64](p.Data)[k]
	}
}

// FirstNotFinite returns the position of the first value that is infinite or NaN, or −1.
func (p Packed) FirstNotFinite(t *Team) int {
	if p.Form < Float32 {
		return -1
	}
	// A line's product with zeros is NaN if it has such a value, and products read memory the fastest.
	const length = 2048
	n := len(p.Data) / p.Form.Size()
	products := make([]float64, n/length+1)
	lines := DenseView{Rows: n / length, Cols: length, Value: p}
	lines.MulVec(products[:lines.Rows], make([]float64, length), t)
	products[lines.Rows] = math.NaN() // for the rest
	for k := slices.IndexFunc(products, math.IsNaN) * length; k < n; k++ {
		if math.IsNaN(0 * p.At(k)) {
			return k
		}
	}
	return -1
}

// view returns the values from lo up to hi for reading: the array itself, or else a copy in buffer.
func (p Packed) view(lo, hi int, buffer *[]float64) []float64 {
	if p.Form == Float64 {
		return memory.Recast[float64](p.Data)[lo:hi]
	}
	x := resize(buffer, hi-lo)
	p.Load(x, lo)
	return x
}

// widened returns the first n values for writing, in the form Float64.
func (p *Packed) widened(n int) []float64 {
	if p.Form != Float64 {
		x := Alloc[float64](n)
		p.Load(x, 0)
		*p = unpacked(x)
	}
	return memory.Recast[float64](p.Data)
}

// dotWith returns the product of x with as many values, from position first on.
func (p Packed) dotWith(x []float64, first int) (sum float64) {
	var chunk [chunkValues]float64
	for at := 0; at < len(x); at += len(chunk) {
		sum += dot(p.chunk(&chunk, first+at, len(x)-at), x[at:])
	}
	return sum
}

// addTo adds alpha times as many values, from position first on, to dst.
func (p Packed) addTo(dst []float64, alpha float64, first int) {
	var chunk [chunkValues]float64
	for at := 0; at < len(dst); at += len(chunk) {
		values := p.chunk(&chunk, first+at, len(dst)-at)
		axpy(dst[at:at+len(values)], alpha, values)
	}
}

func (p Packed) sumOfSquares(first, n int) (sum float64) {
	var chunk [chunkValues]float64
	for at := 0; at < n; at += len(chunk) {
		values := p.chunk(&chunk, first+at, n-at)
		sum += dot(values, values)
	}
	return sum
}

// chunkValues are widened at a time, on the stack.
const chunkValues = 128

// chunk returns as many of n values, from position first on, as the buffer holds.
func (p Packed) chunk(buffer *[chunkValues]float64, first, n int) []float64 {
	values := buffer[:min(len(buffer), n)]
	p.Load(values, first)
	return values
}
