package report

import (
	"cmp"
	"fmt"
	"image/color"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A Chart is lines over two axes, or bars. Its title and legend are HTML beside the picture,
// where a long name can wrap.
type Chart struct {
	Title   string
	X, Y    Axis
	Series  []Series
	Stacked bool // a bar for each of X.Ticks, with a share of 1 from each series

	Wide     bool   // it takes the page's width
	Rules    []Mark // vertical lines
	Top      []Mark // along the top, as many as fit
	TopLabel string
}

// A Mark labels a place on the horizontal axis.
type Mark struct {
	X     float64
	Label string
}

// A Series is one line, or one part of each bar.
type Series struct {
	Name   string
	Label  string // at the line's end, in place of a Name in the legend
	Style  int    // from 0, or Guide or Faint: the same number looks the same on every chart
	Points []Point
}

// A Point has an error bar of half-length Error, and a ring if it is Marked.
type Point struct {
	X, Y, Error float64
	Marked      bool
}

// The Styles without a colour.
const (
	Guide = -1 // a line that is not data, such as an ideal
	Faint = -2 // one among very many
)

// palette is Okabe and Ito's, which stays distinct under colour blindness, with a darker yellow.
var palette = []color.RGBA{
	{0x00, 0x72, 0xb2, 0xff}, {0xe6, 0x9f, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff}, {0xd5, 0x5e, 0x00, 0xff},
	{0xcc, 0x79, 0xa7, 0xff}, {0x56, 0xb4, 0xe9, 0xff}, {0x22, 0x22, 0x22, 0xff}, {0x99, 0x8c, 0x00, 0xff},
}

var guideColor = color.RGBA{0x98, 0xa0, 0xab, 0xff}

// Drawable returns the charts that have something to show, without the points that their axes cannot hold.
func Drawable(charts ...Chart) []Chart {
	var kept []Chart
	for _, c := range charts {
		all := c.Series
		c.Series = nil
		for _, s := range all {
			s.Points = slices.DeleteFunc(slices.Clone(s.Points), func(p Point) bool {
				return !c.X.holds(p.X) || !c.Y.holds(p.Y-p.Error) || !c.Y.holds(p.Y+p.Error)
			})
			if len(s.Points) > 0 {
				c.Series = append(c.Series, s)
			}
		}
		if slices.ContainsFunc(c.Series, func(s Series) bool { return s.Style != Guide }) {
			kept = append(kept, c)
		}
	}
	return kept
}

func (s Series) pen() draw.LineStyle {
	if s.Style == Guide {
		return draw.LineStyle{Color: guideColor, Width: 1, Dashes: []vg.Length{4, 3}}
	}
	if s.Style == Faint {
		return draw.LineStyle{Color: color.RGBA{0xb8, 0xbf, 0xc9, 0xff}, Width: 0.6}
	}
	dashes := [][]vg.Length{nil, {7, 3}, {2, 2}}
	return draw.LineStyle{Color: palette[s.Style%len(palette)], Width: 1.6, Dashes: dashes[s.Style/len(palette)%len(dashes)]}
}

// Color is the line's colour in the legend.
func (s Series) Color() string {
	r, g, b, _ := s.pen().Color.RGBA()
	return fmt.Sprintf("#%02x%02x%02x", r>>8, g>>8, b>>8)
}

// Dashes is the line's pattern in the legend.
func (s Series) Dashes() string {
	return cmp.Or(strings.Trim(fmt.Sprint(s.pen().Dashes), "[]"), "none")
}

// scales fits the axes to the data. Bars stand at 0, 1, 2, and so on.
func (c Chart) scales() (x, y scale) {
	if c.Stacked {
		x = scale{Axis: c.X, lo: -0.5, hi: float64(len(c.X.Ticks)) - 0.5}
		for bar, value := range c.X.Ticks {
			x.ticks = append(x.ticks, tick{float64(bar), c.X.format(value)})
		}
		return x, c.Y.spanning(0, 1)
	}
	left, right, low, high := math.Inf(1), math.Inf(-1), math.Inf(1), math.Inf(-1)
	for _, s := range c.Series {
		for _, p := range s.Points {
			left, right = min(left, p.X), max(right, p.X)
			low, high = min(low, p.Y, p.Y-p.Error), max(high, p.Y, p.Y+p.Error)
		}
	}
	const headroom = 0.05 // of the range, for each rule's label
	high += headroom * float64(len(c.Rules)) * (high - low)
	return c.X.spanning(left, right), c.Y.spanning(low, high)
}

// thinned bounds a long line's size. It keeps the ends, the marks, and the extremes of each stretch.
// Stretches begin short, since a logarithmic axis spreads the first points out.
func thinned(all []Point) []Point {
	const stretches, growth = 400, 40
	var kept []Point
	for lo := 0; lo < len(all); {
		hi := min(lo+1+min(lo/growth, len(all)/stretches), len(all))
		byY := func(a, b Point) int { return cmp.Compare(a.Y, b.Y) }
		low, high := slices.MinFunc(all[lo:hi], byY), slices.MaxFunc(all[lo:hi], byY)
		for ; lo < hi; lo++ {
			if p := all[lo]; p == low || p == high || p.Marked || lo == len(all)-1 {
				kept = append(kept, p)
			}
		}
	}
	return slices.Compact(kept)
}
