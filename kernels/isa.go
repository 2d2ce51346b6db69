package kernels

//go:generate go run -C _generate .
//go:generate go run -C _generate . -isa AVX2 -out ../avx2_amd64.s
//go:generate go run -C _generate . -isa AVX512 -out ../avx512_amd64.s

// An instructionSet is a version of the unchecked routines. A processor that
// runs one runs all before it.
type instructionSet int

const (
	portable instructionSet = iota
	avx2
	avx512
)

var active = widest()

// ISA names the instruction set in use: "AVX-512", "AVX2" or "portable".
// GODEBUG=cpu.avx512f=off or cpu.avx2=off in the environment steps it down.
func ISA() string {
	return [...]string{portable: "portable", avx2: "AVX2", avx512: "AVX-512"}[active]
}
