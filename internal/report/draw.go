package report

import (
	"html/template"
	"image/color"
	"math"
	"slices"
	"strings"
	"sync"

	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"golang.org/x/image/font/opentype"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgsvg"
)

// Charts use gonum/plot's drawing packages, and not its root package: that parses twelve fonts
// as the program starts, which every command would wait for.

// Sizes in points. A wide chart is about as many times wider as the page is, so that its text is as large.
var chartSize, wideSize = vg.Point{X: 400, Y: 270}, vg.Point{X: 1000, Y: 380}

var (
	gridPen = draw.LineStyle{Color: color.RGBA{0xe8, 0xeb, 0xef, 0xff}, Width: 0.7}
	axisPen = draw.LineStyle{Color: guideColor, Width: 0.7}
)

var labelStyle = sync.OnceValue(func() text.Style {
	face, err := opentype.Parse(liberationsansregular.TTF)
	if err != nil {
		panic(err) // the font is built in
	}
	sans := font.Font{Typeface: "Liberation", Variant: "Sans"}
	fonts := font.NewCache(font.Collection{{Font: sans, Face: face}})
	return text.Style{Color: color.RGBA{0x48, 0x51, 0x5e, 0xff}, Font: font.From(sans, 11), Handler: text.Plain{Fonts: fonts}}
})

// A frame is the part of a picture that holds the data.
type frame struct {
	draw.Canvas
	x, y scale
}

func (f frame) at(x, y float64) vg.Point {
	return vg.Point{X: f.X(f.x.place(x)), Y: f.Y(f.y.place(y))}
}

// SVG draws a chart that Drawable has passed.
func (c Chart) SVG() template.HTML {
	style := labelStyle()
	const spare = 1.15                             // for a browser whose font is wider
	const left, right, bottom, top = 26, 16, 40, 6 // margins in points, for the labels
	size, margin, widest := chartSize, vg.Point{X: right, Y: top}, vg.Length(0)
	if c.Wide { // the same margins for all, so that their axes line up
		size, margin, widest = wideSize, vg.Point{X: labelRoom, Y: topRoom}, spare*style.Width("-0.0000")
	}
	canvas, f := vgsvg.New(size.X, size.Y), frame{}
	f.x, f.y = c.scales()
	for _, t := range f.y.ticks {
		widest = max(widest, spare*style.Width(t.label))
	}
	f.Canvas = draw.Crop(draw.New(canvas), left+widest, -margin.X, bottom, -margin.Y)
	f.drawAxes(style, spare)
	if c.Stacked {
		f.drawBars(c)
	} else {
		for _, s := range c.Series {
			f.drawLine(thinned(s.Points), s)
		}
	}
	f.drawRules(c.Rules, style)
	f.drawTop(c, style)
	f.drawLabels(c.Series, style)
	var file strings.Builder
	_, _ = canvas.WriteTo(&file) // a Builder takes everything
	_, element, _ := strings.Cut(file.String(), "<svg")
	return template.HTML(`<svg role="img"` + element) // vgsvg escapes the labels
}

func (f frame) drawAxes(style text.Style, spare text.XAlignment) {
	style.XAlign, style.YAlign = spare*text.XRight, text.YCenter
	for _, t := range f.y.ticks {
		y := f.Y(f.y.place(t.value))
		f.StrokeLine2(gridPen, f.Min.X, y, f.Max.X, y)
		f.FillText(style, vg.Point{X: f.Min.X - 4, Y: y}, t.label)
	}
	style.XAlign = text.XCenter
	for _, t := range f.x.ticks {
		x := f.X(f.x.place(t.value))
		f.StrokeLine2(gridPen, x, f.Min.Y, x, f.Max.Y)
		f.FillText(style, vg.Point{X: x, Y: f.Min.Y - 10}, t.label)
	}
	f.StrokeLines(axisPen, []vg.Point{{X: f.Min.X, Y: f.Max.Y}, f.Min, {X: f.Max.X, Y: f.Min.Y}})
	style.Font.Size++
	f.FillText(style, vg.Point{X: f.Center().X, Y: 10}, f.x.Label)
	style.Rotation = math.Pi / 2
	f.FillText(style, vg.Point{X: 7, Y: f.Center().Y}, f.y.Label)
}

func (f frame) drawLine(points []Point, s Series) {
	const mostDots = 25 // more would hide the line
	pen, line := s.pen(), make([]vg.Point, len(points))
	for i, p := range points {
		line[i] = f.at(p.X, p.Y)
		if p.Error > 0 {
			f.StrokeLines(draw.LineStyle{Color: pen.Color, Width: 0.5}, []vg.Point{f.at(p.X, p.Y-p.Error), f.at(p.X, p.Y+p.Error)})
		}
		if len(points) <= mostDots && s.Style >= 0 {
			f.DrawGlyphNoClip(draw.GlyphStyle{Color: pen.Color, Radius: 2.2, Shape: draw.CircleGlyph{}}, line[i])
		}
		if p.Marked {
			f.DrawGlyphNoClip(draw.GlyphStyle{Color: color.Black, Radius: 6, Shape: draw.RingGlyph{}}, line[i])
		}
	}
	f.StrokeLines(pen, line)
}

func (f frame) drawBars(c Chart) {
	const half = 0.35 // of a bar's width; bars are 1 apart
	heights := make([]float64, len(c.X.Ticks))
	for _, s := range c.Series {
		for _, p := range s.Points {
			bar := slices.Index(c.X.Ticks, p.X)
			x, lo, hi := float64(bar), heights[bar], heights[bar]+p.Y
			f.FillPolygon(s.pen().Color, []vg.Point{f.at(x-half, lo), f.at(x+half, lo), f.at(x+half, hi), f.at(x-half, hi)})
			heights[bar] = hi
		}
	}
}
