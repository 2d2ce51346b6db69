package report

import (
	"cmp"
	"fmt"
	"html/template"
	"image/color"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A Chart is lines over two axes, or bars. Its title and legend are HTML beside the picture,
// where a long name can wrap.
type Chart struct {
	Title   string
	X, Y    Axis
	Series  []Series
	Stacked bool // a bar for each of X.Ticks, with a part from each series
}

// A Series is one line, or one part of each bar.
type Series struct {
	Name   string
	Style  int // from 0, or Guide: the same number looks the same on every chart
	Points []Point
}

// A Point has an error bar of half-length Error, and a ring if it is Marked.
type Point struct {
	X, Y, Error float64
	Marked      bool
}

// Guide is the Style of a line that is not data, such as an ideal.
const Guide = -1

const chartWidth, chartHeight vg.Length = 400, 270

// palette is Okabe and Ito's, which stays distinct under colour blindness, with a darker yellow.
var palette = []color.RGBA{
	{0x00, 0x72, 0xb2, 0xff}, {0xe6, 0x9f, 0x00, 0xff}, {0x00, 0x9e, 0x73, 0xff}, {0xd5, 0x5e, 0x00, 0xff},
	{0xcc, 0x79, 0xa7, 0xff}, {0x56, 0xb4, 0xe9, 0xff}, {0x22, 0x22, 0x22, 0xff}, {0x99, 0x8c, 0x00, 0xff},
}

var (
	guideColor = color.RGBA{0x98, 0xa0, 0xab, 0xff}
	gridColor  = color.RGBA{0xe8, 0xeb, 0xef, 0xff}
	textColor  = color.RGBA{0x48, 0x51, 0x5e, 0xff}
)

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

// SVG draws a chart that Drawable has passed.
func (c Chart) SVG() (template.HTML, error) {
	p := plot.New()
	p.BackgroundColor = nil
	add := c.addLines
	if c.Stacked {
		add = c.addBars
	}
	if err := add(p); err != nil {
		return "", err
	}
	dress(&p.X)
	dress(&p.Y)
	p.Y.Tick.Label.XAlign *= 1.1 // room for a browser whose font is wider

	canvas := vgsvg.New(chartWidth, chartHeight)
	c.drawLabelled(p, draw.New(canvas))
	var file strings.Builder
	if _, err := canvas.WriteTo(&file); err != nil {
		return "", err
	}
	_, element, _ := strings.Cut(file.String(), "<svg")
	return template.HTML(`<svg role="img"` + element), nil // vgsvg escapes the labels
}

// drawLabelled writes the axes' labels itself, since plot wastes a margin on those of a logarithmic axis.
func (c Chart) drawLabelled(p *plot.Plot, whole draw.Canvas) {
	const margin = 20
	inner := draw.Crop(whole, margin, -6, margin, -4)
	p.Draw(inner)
	middle := p.DataCanvas(inner)
	style := p.X.Tick.Label
	style.Font.Size, style.YAlign = 12, draw.YCenter
	whole.FillText(style, vg.Point{X: middle.Center().X, Y: margin / 2}, c.X.Label)
	style.Rotation = math.Pi / 2
	whole.FillText(style, vg.Point{X: margin / 3, Y: middle.Center().Y}, c.Y.Label)
}

func (c Chart) addLines(p *plot.Plot) error {
	faint := draw.LineStyle{Color: gridColor, Width: 0.7}
	p.Add(&plotter.Grid{Vertical: faint, Horizontal: faint})
	for _, s := range c.Series {
		if err := s.addLine(p); err != nil {
			return err
		}
	}
	c.X.scale(&p.X)
	c.Y.scale(&p.Y)
	return nil
}

func (s Series) addLine(p *plot.Plot) error {
	const mostDots = 25
	all, pen := thinned(s.Points), s.pen()
	p.Add(&plotter.Line{XYs: all.xys(), LineStyle: pen})
	if len(all) <= mostDots && s.Style != Guide {
		p.Add(all.dots(draw.GlyphStyle{Color: pen.Color, Radius: 2.2, Shape: draw.CircleGlyph{}}))
	}
	if marked := all.where(func(p Point) bool { return p.Marked }); len(marked) > 0 {
		p.Add(marked.dots(draw.GlyphStyle{Color: color.Black, Radius: 6, Shape: draw.RingGlyph{}}))
	}
	if uncertain := all.where(func(p Point) bool { return p.Error > 0 }); len(uncertain) > 0 {
		bars, err := plotter.NewYErrorBars(uncertain)
		if err != nil {
			return err
		}
		bars.Color, bars.Width, bars.CapWidth = pen.Color, 0.5, 2
		p.Add(bars)
	}
	return nil
}

func (c Chart) addBars(p *plot.Plot) error {
	var below *plotter.BarChart
	for _, s := range c.Series {
		heights := make(plotter.Values, len(c.X.Ticks))
		for _, point := range s.Points {
			heights[slices.Index(c.X.Ticks, point.X)] = point.Y
		}
		bars, err := plotter.NewBarChart(heights, min(60, 0.6*chartWidth/vg.Length(len(heights))))
		if err != nil {
			return err
		}
		bars.Color, bars.LineStyle.Width = s.pen().Color, 0
		if below != nil {
			bars.StackOn(below)
		}
		p.Add(bars)
		below = bars
	}
	var names plot.ConstantTicks
	for place, x := range c.X.Ticks {
		names = append(names, plot.Tick{Value: float64(place), Label: c.X.format(x)})
	}
	p.X.Tick.Marker, p.X.Min, p.X.Max = names, -0.5, float64(len(names))-0.5
	c.Y.scale(&p.Y)
	return nil
}

type points []Point

func (ps points) Len() int                         { return len(ps) }
func (ps points) XY(i int) (x, y float64)          { return ps[i].X, ps[i].Y }
func (ps points) YError(i int) (low, high float64) { return ps[i].Error, ps[i].Error }

func (ps points) xys() plotter.XYs {
	xys := make(plotter.XYs, len(ps))
	for i := range ps {
		xys[i].X, xys[i].Y = ps.XY(i)
	}
	return xys
}

func (ps points) dots(style draw.GlyphStyle) *plotter.Scatter {
	return &plotter.Scatter{XYs: ps.xys(), GlyphStyle: style}
}

func (ps points) where(keep func(Point) bool) points {
	return slices.DeleteFunc(slices.Clone(ps), func(p Point) bool { return !keep(p) })
}

// thinned bounds a long line's size. It keeps the ends, the marks, and the extremes of each stretch.
// Stretches begin short, since a logarithmic axis spreads the first points out.
func thinned(all points) points {
	const stretches, growth = 400, 40
	var kept points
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
