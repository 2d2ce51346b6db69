package format

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
)

func TestTextsAreCountedAlikeInAnyParts(t *testing.T) {
	const limit, repeats = 2000, 3
	for _, distinct := range []int{limit, 50_000} {
		count := func(parts int) *Texts {
			all := make([]Texts, parts)
			for i := range distinct * repeats {
				part := &all[i*i%parts]
				part.Limit = limit
				part.Add(fmt.Appendf(nil, "%0*d", 1+i%distinct%40, i%distinct))
			}
			for k := range all[1:] {
				all[0].merge(&all[k+1])
			}
			slices.SortFunc(all[0].Sample, func(a, b TextCount) int { return strings.Compare(a.Text, b.Text) })
			return &all[0]
		}
		whole := count(1)
		if off := math.Abs(float64(whole.Distinct())/float64(distinct) - 1); off > 0.1 || (whole.Shift == 0) != (distinct <= limit) || whole.Sample[0].Count != repeats {
			t.Errorf("%d texts are counted as %d, with the shift %d", distinct, whole.Distinct(), whole.Shift)
		}
		if parts := count(7); !slices.Equal(parts.Sample, whole.Sample) || parts.Cells != whole.Cells {
			t.Errorf("%d texts in parts give another sample", distinct)
		}
	}
}
