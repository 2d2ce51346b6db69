package glm

import (
	"fmt"
	"strconv"
	"strings"

	"proxfit/internal/objective"
	"proxfit/internal/optim"
)

var causes = map[optim.Status]string{
	optim.Interrupted:      "the context has ended on some rank",
	optim.TimeLimit:        "`MaxTime` was reached",
	optim.UpdateLimit:      "`MaxUpdates` was reached",
	optim.Separable:        "the classes are separable, so no finite optimum exists without a penalty; add `L1` or `L2`",
	optim.ChecksStalled:    "the checks show no more progress",
	optim.StepsStalled:     "the steps make no more progress",
	optim.Crawling:         "progress is too slow ever to reach the tolerance",
	optim.RoundedIntercept: "float64 cannot hold the intercept to the tolerance",
}

// explain is collective, and says why a solve has not converged.
func (r *run) explain(p *optim.Problem, result optim.Result) string {
	cause := causes[result.Status]
	switch {
	case result.Status == optim.RoundedIntercept:
		cause += ", as " + r.largestOffset(result.Point) + " lies so far from zero; subtract its mean"
	case !result.Status.Stalled():
	case result.Error() <= optim.RoundingError && result.Error() > r.monitor.Tol:
		cause += "; `Tol` is below what rounding allows"
	default:
		if name := r.nameColumn(p.WorstColumn(result.Point)); name != "" {
			cause += ", least of all on " + name
		}
		cause += "; " + r.remedy()
	}
	if fit := r.nameFit(); fit != "" && result.Status != optim.Interrupted && result.Status != optim.TimeLimit && (r.sequence != nil || result.Status != optim.UpdateLimit) {
		measure := "residual"
		if result.HasGap {
			measure = "relative gap"
		}
		cause = fmt.Sprintf("in %s, whose %s is %.2g, %s", fit, measure, result.Error(), cause)
	}
	return cause
}

func (r *run) remedy() string {
	remedies := []string{"a stronger `L2`"}
	if !r.Standardize {
		remedies = append(remedies, "`Standardize`")
	}
	if r.method.Name != "newton" && r.penaltyKind().Convex {
		remedies = append(remedies, "`Algorithm` newton")
	}
	return strings.Join(remedies, " or ") + " may help"
}

// nameFit describes the solve in progress, or is "" if the run has only one.
func (r *run) nameFit() string {
	fit := ""
	if class := r.response.className(r.log.at.vector); class != "" {
		fit += " of class " + quoted(class)
	}
	if r.sequence != nil {
		fit += " at " + r.nameStrength(r.log.at.step)
	}
	if r.log.at.fold > 0 {
		fit += fmt.Sprintf(" without fold %d", r.log.at.fold)
	}
	if fit == "" {
		return ""
	}
	return "the fit" + fit
}

func (r *run) nameStrength(step int) string {
	if r.log.L2 != nil {
		return fmt.Sprintf("l1 = %.6g and l2 = %.6g", r.log.L1[step], r.log.L2[step])
	}
	return fmt.Sprintf("l1 = %.6g", r.log.L1[step])
}

// nameColumn is collective. It takes a column of this rank's matrix, or −1, and returns "" if no rank has one.
func (r *run) nameColumn(column int) string {
	feature := -1.0
	var own objective.Point
	if column >= 0 {
		own = objective.Point{Index: []int32{int32(column)}, Value: []float64{1}}
	}
	for _, j := range r.layout.toGlobal(own).Index {
		feature = float64(j)
		if r.joint != nil {
			own, _ := r.joint.place(j)
			feature = float64(own)
		}
	}
	return r.nameFeature(int(r.response.Max(feature)))
}

func (r *run) nameFeature(feature int) string {
	switch {
	case feature < 0:
		return ""
	case r.schema.Named():
		return "column " + quoted(r.schema.Name(feature))
	}
	return "feature " + r.schema.Name(feature)
}

// quoted keeps a user's text from being taken for the name of a field.
func quoted(text string) string { return strings.ReplaceAll(strconv.Quote(text), "`", `\x60`) }

// largestOffset is collective, and names the column that adds most to a local point's intercept, unless the label adds more.
func (r *run) largestOffset(point objective.Point) string {
	point = r.unscaled(point)
	feature, most := -1, r.origin.margin*r.origin.margin
	for k, j := range r.origin.columns.Index {
		if term := point.At(j) * r.origin.columns.Value[k]; term*term > most {
			feature, most = int(j), term*term
		}
	}
	if r.response.Max(most) > most {
		feature = -1
	}
	if name := r.nameFeature(int(r.response.Max(float64(feature)))); name != "" {
		return name
	}
	return "the label"
}

// warnOfNoOptimum is collective. Such a fit is within the tolerance of F's infimum, but some of its weights mean nothing.
func (r *run) warnOfNoOptimum(p *optim.Problem, result optim.Result) {
	where := ""
	if fit := r.nameFit(); fit != "" {
		where = "in " + fit + ", "
	}
	if result.Separated {
		r.tell(r.Warn, "%sthe selected features separate the classes, so their weights are set by `Tol` alone; add `L2` beside `L1` or `L1Frac`", where)
		r.warned = true
		return
	}
	if r.log.at.step > 0 && p.Penalty.L1 > 0 { // the unpenalised features are those of the step before
		return
	}
	column, alone, found := p.Unbounded(result.Point)
	if !found {
		return
	}
	reason := "the rows of %s all have one outcome, so its weight"
	if !alone {
		reason = "%s and others set apart some rows of one outcome, so their weights"
	}
	r.tell(r.Warn, "%sno finite optimum exists: "+reason+" would grow for ever; add `L2`", where, r.nameColumn(column))
	r.warned = true
}
