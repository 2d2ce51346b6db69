// Package report shows runs to people.
package report

import (
	"fmt"
	"io"
	"os"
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
	// Sweep adds l1 to the line, and Simulated marks its time.
	Sweep, Simulated bool

	out   io.Writer
	width func() int // nil unless out is a terminal
	now   func() time.Time
	pace  pace

	mu    sync.Mutex
	next  time.Time
	drawn bool
}

// NewProgress shows progress on out.
func NewProgress(out io.Writer) *Progress {
	p := &Progress{out: out, now: time.Now, pace: logPace}
	if file, ok := out.(*os.File); ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb" {
		p.pace = terminalPace
		p.width = func() int {
			if width, _, err := term.GetSize(int(file.Fd())); err == nil && width > 0 {
				return width
			}
			return 80
		}
	}
	p.next = p.now().Add(p.pace.first)
	return p
}

const eraseLine = "\r\x1b[K"

// Checked shows a check, if it is time for another.
func (p *Progress) Checked(check trace.Record) { p.show(func() string { return p.describe(check) }) }

// Preparing shows the work that comes before the first check.
func (p *Progress) Preparing(done, classes int, elapsed time.Duration) {
	p.show(func() string {
		return fmt.Sprintf("%s  finding the largest l1: %s of %s classes", p.clock(elapsed.Seconds()), humanize.Comma(int64(done)), humanize.Comma(int64(classes)))
	})
}

func (p *Progress) show(describe func() string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := p.now()
	if now.Before(p.next) {
		return
	}
	p.next = now.Add(p.pace.every)
	line := describe()
	if p.width == nil {
		fmt.Fprintf(p.out, "proxfit: %s\n", line)
		return
	}
	// A line that wrapped could not be erased.
	fmt.Fprintf(p.out, "%s%.*s", eraseLine, p.width()-1, line)
	p.drawn = true
}

func (p *Progress) clock(seconds float64) string {
	if p.Simulated {
		return fmt.Sprintf("%.3g s simulated", seconds)
	}
	return fmt.Sprintf("%.1f s", seconds)
}

func (p *Progress) describe(check trace.Record) string {
	parts := []string{p.clock(check.Seconds)}
	if check.Fold > 0 {
		parts = append(parts, fmt.Sprintf("fold %d", check.Fold))
	}
	if check.Class != "" {
		parts = append(parts, fmt.Sprintf("class %.20q", check.Class))
	}
	if p.Sweep {
		parts = append(parts, fmt.Sprintf("l1 %.3g", check.L1))
	}
	parts = append(parts, fmt.Sprintf("objective %.8g", check.Objective))
	switch {
	case check.Gap != nil && check.Objective > 0:
		parts = append(parts, fmt.Sprintf("rel. gap %.1e", *check.Gap/check.Objective))
	case check.Residual != nil:
		parts = append(parts, fmt.Sprintf("residual %.1e", *check.Residual))
	}
	parts = append(parts, humanize.Comma(int64(check.Nonzeros))+" non-zeros")
	if check.Bytes > 0 {
		parts = append(parts, humanize.Bytes(uint64(check.Bytes))+" sent")
	}
	return strings.Join(parts, "  ")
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
