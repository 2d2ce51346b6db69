package report

import (
	"cmp"
	"image/color"
	"slices"
	"strings"
	"unicode"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// The margins of a wide chart, and the distance between lines of text, in points.
const labelRoom, topRoom, leading vg.Length = 190, 22, 13

var rulePen = draw.LineStyle{Color: color.RGBA{0x1f, 0x26, 0x30, 0xff}, Width: 0.9, Dashes: []vg.Length{4, 3}}

// drawRules writes each label on a line of its own: the first to the left and the others to the right, if there is room.
func (f frame) drawRules(rules []Mark, style text.Style) {
	const gap = 5
	rules = slices.DeleteFunc(slices.Clone(rules), func(rule Mark) bool { return !f.x.holds(rule.X) })
	for _, rule := range rules {
		x := f.X(f.x.place(rule.X))
		f.StrokeLine2(rulePen, x, f.Min.Y, x, f.Max.Y)
	}
	style.Color, style.YAlign = rulePen.Color, text.YCenter
	for k, rule := range rules {
		x, width := f.X(f.x.place(rule.X)), style.Width(rule.Label)
		at := vg.Point{X: x + gap, Y: f.Max.Y - leading*(vg.Length(k)+0.8)}
		if left := x - gap - width; k == 0 && left > f.Min.X || at.X+width > f.Max.X {
			at.X = left
		}
		lo, hi := vg.Point{X: at.X - 1, Y: at.Y - leading/2}, vg.Point{X: at.X + width + 1, Y: at.Y + leading/2}
		f.FillPolygon(color.White, []vg.Point{lo, {X: hi.X, Y: lo.Y}, hi, {X: lo.X, Y: hi.Y}})
		f.FillText(style, at, rule.Label)
	}
}

func (f frame) drawTop(c Chart, style text.Style) {
	const gap, tick = 22, 3
	style.XAlign, style.YAlign = text.XCenter, text.YCenter
	free, y := vg.Length(0), f.Max.Y+topRoom/2
	for _, mark := range c.Top {
		if !f.x.holds(mark.X) {
			continue
		}
		if x, half := f.X(f.x.place(mark.X)), style.Width(mark.Label)/2; x-half >= free {
			f.StrokeLine2(axisPen, x, f.Max.Y, x, f.Max.Y+tick)
			f.FillText(style, vg.Point{X: x, Y: y}, mark.Label)
			free = x + half + gap
		}
	}
	style.XAlign = text.XLeft
	f.FillText(style, vg.Point{X: f.Max.X + leading, Y: y}, c.TopLabel)
}

// drawLabels names lines at their ends, moved apart as far as they must be.
func (f frame) drawLabels(all []Series, style text.Style) {
	labelled := slices.DeleteFunc(slices.Clone(all), func(s Series) bool { return s.Label == "" })
	end := func(s Series) vg.Point { return f.at(s.Points[len(s.Points)-1].X, s.Points[len(s.Points)-1].Y) }
	slices.SortStableFunc(labelled, func(a, b Series) int { return cmp.Compare(end(a).Y, end(b).Y) })
	heights := make([]vg.Length, len(labelled))
	floor, ceiling := f.Min.Y, f.Max.Y-leading/2
	for k, s := range labelled {
		heights[k] = max(end(s).Y, floor)
		floor = heights[k] + leading
	}
	style.YAlign = text.YCenter
	for k, s := range slices.Backward(labelled) {
		at := vg.Point{X: f.Max.X + leading, Y: min(heights[k], ceiling)}
		ceiling, style.Color = at.Y-leading, s.pen().Color
		f.StrokeLines(draw.LineStyle{Color: style.Color, Width: 0.5}, []vg.Point{end(s), {X: at.X - 2, Y: at.Y}})
		f.FillText(style, at, shortened(s.Label, style, labelRoom-2*leading))
	}
}

// shortened fits a name on one line. It cuts out the middle, since names of one column differ at their ends.
func shortened(name string, style text.Style, room vg.Length) string {
	const longest = 100 // letters; none is narrower than the room divided by this
	letters := []rune(strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return ' '
		}
		return r
	}, name))
	name = string(letters)
	for half := min(len(letters), longest) / 2; half > 0 && style.Width(name) > room; half-- {
		name = string(letters[:half]) + "…" + string(letters[len(letters)-half+1:])
	}
	return name
}
