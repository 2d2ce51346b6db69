// Package report shows runs to people.
package report

import (
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/dustin/go-humanize"
	"golang.org/x/term"

	"proxfit/internal/trace"
)

// pace says when progress first shows, so that a quick run shows none, and how often from then on.
type pace struct{ first, every time.Duration }

var (
	terminalPace = pace{200 * time.Millisecond, 100 * time.Millisecond}
	logPace      = pace{time.Second, 5 * time.Second}
)

// Progress shows a run's checks: as one line that is redrawn on a terminal, and otherwise as a
// plain line now and then. Other messages go through Write, so that they never overwrite that line.
type Progress struct {
	Simulated bool    // the time is
	Tol       float64 // at which a solve ends

	out     io.Writer
	redraws bool
	width   func() int
	now     func() time.Time
	pace    pace

	mu       sync.Mutex
	next     time.Time
	drawn    bool
	forecast forecast
}

// NewProgress shows progress on out. If a launcher relays that, it is a pipe, but may well end on a terminal.
func NewProgress(out io.Writer, relayed bool) *Progress {
	p := &Progress{out: out, now: time.Now, pace: logPace, width: func() int { return math.MaxInt }}
	if file, ok := out.(*os.File); ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb" {
		p.pace, p.redraws, p.width = terminalPace, true, func() int { return widthOf(file) }
	} else if relayed {
		p.width = launchersWidth
	}
	p.next = p.now().Add(p.pace.first)
	return p
}

// widthOf returns a terminal's columns, or else those that the environment gives, or else the classic 80.
func widthOf(terminal *os.File) int {
	if width, _, err := term.GetSize(int(terminal.Fd())); err == nil && width > 0 {
		return width
	}
	if width, err := strconv.Atoi(os.Getenv("COLUMNS")); err == nil && width > 0 {
		return width
	}
	return 80
}

// launchersWidth asks the controlling terminal, which a rank shares with a launcher on its own node.
func launchersWidth() int {
	terminal, _ := os.Open("/dev/tty") // a nil file has no size
	defer terminal.Close()
	return widthOf(terminal)
}

const eraseLine = "\r\x1b[K"

// Checked shows a check, if it is time for another.
func (p *Progress) Checked(check trace.Record) {
	p.forecast.observe(check)
	p.show(func() []string { return p.describe(check) })
}

// Preparing shows the work that comes before the first check.
func (p *Progress) Preparing(done, classes int, elapsed time.Duration) {
	p.show(func() []string {
		return []string{p.clock(elapsed.Seconds()), fmt.Sprintf("finding the largest l1: %s of %s classes", humanize.Comma(int64(done)), humanize.Comma(int64(classes)))}
	})
}

func (p *Progress) show(describe func() []string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := p.now()
	if now.Before(p.next) {
		return
	}
	p.next = now.Add(p.pace.every)
	if !p.redraws {
		fmt.Fprintln(p.out, fitted("proxfit: ", describe(), p.width()))
		return
	}
	fmt.Fprint(p.out, eraseLine, fitted("", describe(), p.width()))
	p.drawn = true
}

// fitted joins as many parts as leave the last column free, since a line that wrapped could not be erased.
func fitted(prefix string, parts []string, width int) string {
	line := prefix + parts[0]
	for k := 1; k < len(parts) && (k == 1 || len(line)+len("  ")+len(parts[k]) < width); k++ {
		line += "  " + parts[k]
	}
	return line[:min(len(line), width-1)]
}

func (p *Progress) clock(seconds float64) string {
	if p.Simulated {
		return fmt.Sprintf("%.3g s simulated", seconds)
	}
	return fmt.Sprintf("%.1f s", seconds)
}

// describe returns the parts of a line, those that matter most first.
func (p *Progress) describe(check trace.Record) []string {
	var where []string
	at := check.Place
	if check.Fold > 0 {
		where = append(where, fmt.Sprintf("fold %d of %d", check.Fold, at.Folds))
	} else if at.Folds > 0 {
		where = append(where, "all rows")
	}
	if at.Vectors > 1 {
		where = append(where, fmt.Sprintf("class %d of %d", at.Vector+1, at.Vectors))
	}
	if at.Steps > 1 {
		where = append(where, fmt.Sprintf("l1 %d of %d", at.Step+1, at.Steps))
	}
	parts := []string{p.clock(check.Seconds), strings.Join(where, ", ")}
	if left, known := p.forecast.left(check, p.Tol); known {
		parts = append(parts, "about "+roughly(left)+" left")
	}
	switch {
	case check.Gap != nil && check.Objective > 0:
		parts = append(parts, fmt.Sprintf("rel. gap %.1e", *check.Gap/check.Objective))
	case check.Residual != nil:
		parts = append(parts, fmt.Sprintf("residual %.1e", *check.Residual))
	}
	parts = append(parts, humanize.Comma(int64(check.Nonzeros))+" non-zeros", fmt.Sprintf("objective %.8g", check.Objective))
	if check.Bytes > 0 {
		parts = append(parts, humanize.Bytes(uint64(check.Bytes))+" sent")
	}
	return slices.DeleteFunc(parts, func(part string) bool { return part == "" })
}

func roughly(seconds float64) string {
	const minute, hour, long = 60, 3600, 2 // a unit is used from so many of it
	switch {
	case seconds >= long*hour:
		return fmt.Sprintf("%.0f h", seconds/hour)
	case seconds >= long*minute:
		return fmt.Sprintf("%.0f min", seconds/minute)
	}
	return fmt.Sprintf("%.0f s", math.Ceil(seconds))
}

// Write erases the progress line, if one is drawn, and then writes text. Any goroutine may call it.
func (p *Progress) Write(text []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.drawn {
		fmt.Fprint(p.out, eraseLine)
		p.drawn = false
	}
	return p.out.Write(text)
}

// Clear erases the progress line, if one is drawn.
func (p *Progress) Clear() { _, _ = p.Write(nil) }
