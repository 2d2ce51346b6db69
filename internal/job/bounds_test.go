package job

import (
	"testing"

	"proxfit/internal/format"
)

func FuzzParseBounds(f *testing.F) {
	for _, text := range []string{"name,lower,upper\nfloor area -1 inf\r\n", "\"floor area\",,0\n# note\ncolour 0 1", "3 nan 1", "1,\"", "2 -1e999 0"} {
		f.Add([]byte(text))
	}
	schema := &format.Schema{
		Base: 1, Features: 3, Names: []string{"floor area", "colour=blue", "colour=red"},
		Columns: []format.Column{{Name: "floor area"}, {Name: "colour", Categories: []string{"blue", "red"}}},
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		bounds, err := parseBounds("bounds.txt", text, schema)
		if (err == nil) == (bounds == nil) || len(bounds) > schema.Features {
			t.Fatalf("%v and the error %v", bounds, err)
		}
		for _, b := range bounds {
			if b.Feature < 0 || b.Feature >= schema.Features || !(b.Lower <= 0 && 0 <= b.Upper) {
				t.Errorf("%+v", b)
			}
		}
	})
}
