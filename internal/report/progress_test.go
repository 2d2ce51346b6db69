package report

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"proxfit/internal/trace"
)

// checkEachSecond shows a check at 0, 1, … seconds.
func checkEachSecond(p *Progress, checks int, check trace.Record) {
	start := time.Now()
	for second := range checks {
		p.now = func() time.Time { return start.Add(time.Duration(second) * time.Second) }
		check.Seconds = float64(second)
		p.Checked(check)
	}
}

func TestALogGetsPlainLinesNowAndThen(t *testing.T) {
	var log strings.Builder
	p := NewProgress(&log)
	p.next = p.next.Add(-time.Hour)
	checkEachSecond(p, 8, trace.Record{Objective: 0.5, Gap: new(0.01), Nonzeros: 1200, Bytes: 3000})
	p.Clear()
	const rest = " s  objective 0.5  rel. gap 2.0e-02  1,200 non-zeros  3.0 kB sent\n"
	if want := "proxfit: 0.0" + rest + "proxfit: 5.0" + rest; log.String() != want {
		t.Errorf("got %q", log.String())
	}
}

func TestATerminalLineFitsAndMakesWayForMessages(t *testing.T) {
	var screen strings.Builder
	p := &Progress{Simulated: true, out: &screen, width: func() int { return 52 }, pace: terminalPace}
	checkEachSecond(p, 2, trace.Record{Fold: 3, Objective: 0.5, Residual: new(0.01)})
	fmt.Fprintln(p, "warning")
	p.Clear()
	const rest = " s simulated  fold 3  objective 0.5  residual 1.0e"
	if want := eraseLine + "0" + rest + eraseLine + "1" + rest + eraseLine + "warning\n"; screen.String() != want {
		t.Errorf("got %q", screen.String())
	}
}
