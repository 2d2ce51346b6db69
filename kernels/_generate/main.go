// Command generate writes the assembly of package kernels, and the Go that
// chooses between it and the portable twins. Run it with `go generate ./kernels`.
//
// Each routine is written once, in terms of an isa, and emitted for AVX2 and
// for AVX-512. Its specification is the twin of the same name in portable*.go.
package main

import (
	"flag"
	"log"

	. "github.com/mmcloughlin/avo/build"
)

// A routine is one function of package kernels.
type routine struct {
	Name, params, result string
	emit                 func(isa)
}

var routines = []routine{
	{"dot", "x, y []float64", "float64", dot},
	{"axpy", "dst []float64, a float64, x []float64", "", axpy},
	{"scale", "dst []float64, a float64", "", scale},
	{"mul", "dst, x, y []float64", "", mul},
	{"softThreshold", "dst, x, threshold []float64", "", softThreshold},
	{"exp", "dst, x []float64", "", mapping(isa.exp)},
	{"log", "dst, x []float64", "", mapping(isa.log)},
	{"logistic", "slope, z, y, weight []float64", "float64", logistic(true)},
	{"logisticSlopes", "slope, z, y, weight []float64", "", logistic(false)},
	{"addMoments", "x []float64, weight float64, count, sum, squares []float64", "", addMoments},
	{"dot4", "x, lines []float64, apart int, dots *[4]float64", "", dot4},
	{"axpy4", "dst []float64, lines *[4][]float64, a *[4]float64", "", axpy4},
	{"axpyDot4", "dst, lines []float64, apart int, z *[4]float64, x, next []float64", "", axpyDot4},
	{"pick", "dst []float64, index []int32, x []float64, ahead int", "", pick},
	{"packRow", "row []float64, a float64, strips []float64", "", packRow},
	{"gramTile", "tile, left, right []float64, depth int, upcoming []float64", "", gramTile},
	{"sparseDots", "dst []float64, start []int, index []int32, form int, value []byte, x []float64", "", sparseDots},
	{"sparseAxpys", "a []float64, start []int, index []int32, form int, value []byte, dst []float64", "", sparseAxpys},
	{"distantDots", "dst []float64, start []int, index []int32, form int, value []byte, x []float64", "", distantDots},
	{"distantAxpys", "a []float64, start []int, index []int32, form int, value []byte, dst []float64", "", distantAxpys},
	{"commonDots", "row []uint8, index []uint16, x, z []float64", "", commonDots},
	{"commonAxpys", "row []uint8, index []uint16, z, dst []float64", "", commonAxpys},
	{"rareDots", "row []uint8, index []int32, x, z []float64", "", rareDots},
	{"rareAxpys", "row []uint8, index []int32, z, dst []float64", "", rareAxpys},
	{"widen", "dst []float64, form int, data []byte", "", widen},
	{"packedDot4", "x []float64, form int, lines []byte, apart int, dots *[4]float64", "", packedDot4},
	{"packedAxpy4", "dst []float64, form int, lines []byte, apart int, a *[4]float64", "", packedAxpy4},
	{"markEntries", "marks []uint64, index []int32, wanted []uint8", "", markEntries},
	{"rises", "index []int32", "int", rises},
	{"selectGroups", "start []int, index []int32, value []float64, slot []uint16, padding *[8]uint16, toRow []uint8, toIndex []uint16, toValue []float64", "int", selectGroups},
	{"combineLines", "dst []float64, index []int32, value, lines []float64", "", combineLines},
	{"addToLines", "x []float64, index []int32, value, lines []float64", "", addToLines},
	{"groupDots", "row []uint8, index []uint16, value, x, z []float64", "", groupDots},
	{"groupAxpys", "row []uint8, index []uint16, value, z, dst []float64", "", groupAxpys},
	{"groupGram", "row []uint8, index []uint16, value, weight, dst []float64, stride int", "", groupGram},
}

func main() {
	name := flag.String("isa", "", "emit assembly for AVX2 or AVX512; with none, write the dispatch files")
	flag.Parse()
	if *name == "" {
		render("../dispatch_amd64.go", dispatchAssembly)
		render("../dispatch_other.go", dispatchPortable)
		return
	}
	v, ok := isas[*name]
	if !ok {
		log.Fatalf("unknown instruction set %q", *name)
	}
	ConstraintExpr("!purego")
	for _, r := range routines {
		TEXT(r.Name+*name, NOSPLIT, "func"+r.Signature())
		r.emit(v)
		VZEROUPPER()
		RET()
	}
	emitConstants()
	Generate()
}
