package table

import (
	"fmt"
	"hash/fnv"
	"math"

	"proxfit/internal/format"
)

// sides are what a row has besides its features and its label.
type sides struct{ weight, offset, fold float64 }

func (s *sides) set(role format.Role, x float64) error {
	switch {
	case role == format.Weight && x < 0:
		return fmt.Errorf("the weight %v is negative", x)
	case role == format.Weight:
		s.weight = x
	case role == format.Exposure && x <= 0:
		return fmt.Errorf("the exposure %v is not above 0", x)
	case role == format.Exposure:
		s.offset += math.Log(x)
	case role == format.Offset:
		s.offset += x
	default:
		s.fold = x
	}
	return nil
}

// foldNumber stands for a fold's name, of which only equality matters. Two of a million names collide in one file of 10,000.
func foldNumber(name []byte) float64 {
	const spareBits = 64 - 53
	hash := fnv.New64a()
	hash.Write([]byte(format.CleanText(string(name))))
	return float64(hash.Sum64() << spareBits >> spareBits)
}
