package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/dustin/go-humanize"

	"proxfit/glm"
	"proxfit/internal/job"
	"proxfit/internal/objective"
	"proxfit/internal/optim"
	"proxfit/internal/report"
)

// facts is a table of names and what is said of each.
type facts struct{ report.Table }

func newFacts() *facts { return &facts{report.Table{Words: 2}} }

func (t *facts) add(name, format string, args ...any) {
	t.Add(name, fmt.Sprintf(format, args...))
}

// printSummary writes what all commands say of a run, around what one has to add.
func printSummary(w io.Writer, s job.Summary, more func(*facts)) {
	t := newFacts()
	switch {
	case s.Cause != "":
		t.add("status", "%s: %s", s.Status, s.Cause)
	case s.Convex:
		t.add("status", "%s", s.Status)
	default:
		t.add("status", "%s to a critical point; the %s penalty is not convex, so a lower one may exist", s.Status, s.Penalty)
	}
	t.add("data", "%s, %s, %s", counted(s.Rows, "row"), counted(s.Features, "feature"), counted(s.DataEntries, "non-zero"))
	more(t)
	t.costs(s)
	fmt.Fprint(w, t)
}

func (t *facts) costs(s job.Summary) {
	ranks, clock := counted(s.Ranks, "rank")+" of "+counted(s.Threads, "thread"), ""
	if s.Simulated {
		ranks, clock = counted(s.Ranks, "simulated rank"), " (simulated)"
	}
	work := []string{counted(s.Updates, "update")}
	if s.Epoch > 0 {
		work = append(work, counted(s.Epoch, "epoch"))
	}
	if s.MaxDelay > 0 {
		work = append(work, fmt.Sprintf("delays up to %d", s.MaxDelay))
	}
	if s.MaxStaleness != nil {
		work = append(work, fmt.Sprintf("staleness up to %d", *s.MaxStaleness))
	}
	if s.GossipRounds > 0 {
		work = append(work, counted(s.GossipRounds, "gossip round"))
	}
	t.add("algorithm", "%s on %s: %s", s.Algorithm, ranks, strings.Join(work, ", "))
	if r := s.Resumed; r != nil {
		t.add("resumed", "from %s, written %s by %s on %s, at objective %.9g with %s finished", r.File,
			r.Written.Format("2006-01-02 15:04:05 MST"), r.Algorithm, counted(r.Ranks, "rank"), r.Objective, counted(r.Finished, "solve"))
	}
	t.add("time", "%s to load, %s to solve%s", report.Seconds(s.Seconds.Load), report.Seconds(s.Seconds.Solve), clock)
	if s.Ranks > 1 {
		t.add("network", "%s in %s", humanize.Bytes(uint64(s.Bytes)), counted(s.Messages, "message"))
	}
}

func (t *facts) solution(s job.Summary, m job.Solution) {
	l1 := fmt.Sprintf("%.6g", m.L1)
	if s.MaxL1 > 0 {
		l1 += fmt.Sprintf(" (%.3g of the largest)", m.L1/s.MaxL1)
	}
	t.add("problem", "%s loss, penalty %s, l1 = %s, l2 = %.6g", s.Loss, s.Penalty, l1, s.L2)
	t.add("objective", "%.12g", m.Objective)
	switch {
	case m.Incomplete:
		t.add("incomplete", "%s; the objective was that of the whole model", lacksWeights)
	case m.Gap != nil:
		t.add("gap", "%s", describeGap(m.Certificate))
	default:
		t.add("residual", "%.2g (no duality gap exists %s)", given(m.Residual), whyNoGap(s, m))
	}
	weights := counted(m.Nonzeros, "non-zero weight")
	switch {
	case m.Intercept != nil:
		t.add("model", "%s, intercept %.6g", weights, *m.Intercept)
	case s.Loss == objective.Multinomial.Name:
		t.add("model", "%s over %d classes", weights, len(m.Classes))
		return
	default:
		t.add("model", "%s over %d classes, each against the rest", weights, len(m.Classes))
	}
	const mostClasses = 30
	for _, c := range m.Classes[:min(len(m.Classes), mostClasses)] {
		t.add("", "class %q: %s, objective %.9g, %s", c.Class, counted(c.Nonzeros, "weight"), c.Objective, c.Status)
	}
	if len(m.Classes) > mostClasses {
		t.add("", "and %d more, which --json lists", len(m.Classes)-mostClasses)
	}
	if m.Model != "" {
		t.add("written", "%s", m.Model)
	} else {
		t.add("written", "nothing; -o MODEL keeps the model")
	}
}

const lacksWeights = "the model lacks the weights of the silent ranks"

func whyNoGap(s job.Summary, m job.Solution) string {
	switch {
	case !s.Convex:
		return "for a nonconvex penalty"
	case m.L1 == 0 && s.L2 == 0:
		return "without a penalty"
	}
	return fmt.Sprintf("with over %d unpenalised features", optim.MaxUnpenalised)
}

func describeGap(q glm.Certificate) string {
	if *q.Gap == 0 {
		return "0"
	}
	return fmt.Sprintf("%.2g (%.2g of the objective)", *q.Gap, *q.Gap/q.Objective)
}

// standing says how far a model that did not converge has come.
func standing(m job.Solution) string {
	text := fmt.Sprintf("the residual is %.2g, and no gap exists", given(m.Residual))
	if m.Incomplete {
		text = lacksWeights
	} else if m.Gap != nil {
		text = "the gap is " + describeGap(m.Certificate)
	}
	if m.Model != "" {
		text += "; the model so far is in " + m.Model
	}
	return text
}

func counted[N int | int64](n N, thing string) string {
	if n != 1 {
		thing += "s"
	}
	return humanize.Comma(int64(n)) + " " + thing
}
