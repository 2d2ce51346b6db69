package columns

import (
	"fmt"
	"hash/fnv"
	"math"

	"proxfit/internal/format"
)

// sides are what a row has besides its features.
type sides struct{ label, weight, offset, fold, event float64 }

// readSides takes them from Numbers. It fills in row, since a copy would have to wait for each store.
func (c *Coder) readSides(row *sides) error {
	*row = sides{label: math.NaN(), weight: 1}
	survival := false
	for _, k := range c.sides {
		field := &c.fields[k]
		if err := row.set(field.Role, c.Numbers[k]); err != nil {
			return fmt.Errorf("column %s: %w", format.Quote(field.Name), err)
		}
		survival = survival || field.Role == format.Event
	}
	if survival && row.label < 0 {
		return fmt.Errorf("the time %v is negative", row.label)
	}
	return nil
}

func (s *sides) set(role format.Role, x float64) error {
	switch {
	case role == format.Target:
		s.label = x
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
	case role == format.Event && x != 0 && x != 1:
		return fmt.Errorf("%v is neither 1, for an event, nor 0, for a censored row", x)
	case role == format.Event:
		s.event = x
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
