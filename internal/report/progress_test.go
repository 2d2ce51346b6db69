package report

import (
	"fmt"
	"math"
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
	p := NewProgress(&log, false)
	p.next = p.next.Add(-time.Hour)
	checkEachSecond(p, 8, trace.Record{Objective: 0.5, Gap: new(0.01), Nonzeros: 1200, Bytes: 3000})
	p.Clear()
	const rest = " s  rel. gap 2.0e-02  1,200 non-zeros  objective 0.5  3.0 kB sent\n"
	if want := "proxfit: 0.0" + rest + "proxfit: 5.0" + rest; log.String() != want {
		t.Errorf("got %q", log.String())
	}
}

func TestATerminalLineFitsAndMakesWayForMessages(t *testing.T) {
	var screen strings.Builder
	p := &Progress{Simulated: true, out: &screen, redraws: true, width: func() int { return 52 }, pace: terminalPace}
	checkEachSecond(p, 2, trace.Record{Fold: 3, Objective: 0.5, Residual: new(0.01), Place: trace.Place{Folds: 5}})
	fmt.Fprintln(p, "warning")
	p.Clear()
	const rest = " s simulated  fold 3 of 5  residual 1.0e-02"
	if want := eraseLine + "0" + rest + eraseLine + "1" + rest + eraseLine + "warning\n"; screen.String() != want {
		t.Errorf("got %q", screen.String())
	}
}

// Step k takes k + 1 seconds in every pass, so once one pass is done the forecast is exact.
func TestTheTimeLeftOfACrossValidation(t *testing.T) {
	const folds, steps = 3, 10
	for _, stage := range []int{steps, 5} {
		var f forecast
		now, total := 0.0, float64((folds+1)*steps*(steps+1)/2)
		for lo := 0; lo < steps; lo += stage {
			for i := range (folds + 1) * stage {
				at := trace.Place{Folds: folds, Vectors: 1, Step: lo + i%stage, Steps: steps, StageStart: lo, StageEnd: lo + stage}
				now += float64(at.Step + 1)
				check := trace.Record{Fold: i / stage, Seconds: now, Place: at}
				f.observe(check)
				if left, known := f.left(check, 1e-6); check.Fold > 0 && at.StageEnd == steps && (!known || left != total-now) {
					t.Fatalf("stages of %d, at %+v of fold %d: %v s left, not %v", stage, at, check.Fold, left, total-now)
				}
			}
		}
	}
}

func TestTheTimeLeftOfOneSolve(t *testing.T) {
	var f forecast
	check := trace.Record{Objective: 1}
	for second := range 3 {
		check.Seconds, check.Gap = float64(second), new(math.Pow10(-second))
		f.observe(check)
	}
	if left, known := f.left(check, 1e-6); !known || math.Abs(left-4) > 1e-9 {
		t.Errorf("%v s left, not 4", left)
	}
}
