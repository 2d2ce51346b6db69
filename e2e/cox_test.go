package e2e

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"proxfit/internal/testkit"
	"proxfit/internal/trace"
)

// survivalTable has the columns time, event, o, v and fold, and then the features. Many times are tied, and some are 0.
func survivalTable(t *testing.T) string {
	random, s, text := rand.New(rand.NewPCG(5, 5)), newSample(300, 6, 0), "time event o v fold a b c d f g\n"
	for i, row := range s.x {
		offset := random.NormFloat64() / 2
		death, end := random.ExpFloat64()/math.Exp(s.y[i]/2+offset), 3*random.ExpFloat64()
		event := map[bool]int{true: 1}[death < end]
		text += fmt.Sprintln(math.Floor(20*min(death, end)), event, offset, 1+random.IntN(3), 1+i%4, strings.Trim(fmt.Sprint(row), "[]"))
	}
	return testkit.WriteFile(t, "survival.txt", text)
}

const (
	survivalColumns = " --target time --event-column event --offset-column o --weight-column v "
	readSurvival    = "d <- read.table(%q, header = TRUE); x <- as.matrix(d[, -(1:5)]); y <- survival::Surv(d$time + 1, d$event)\n"
)

func TestCoxGivesGlmnetsCoefficientsWithTrueGaps(t *testing.T) {
	t.Parallel()
	data := survivalTable(t)
	script, cases := fmt.Sprintf(readSurvival, data), [][2]string{
		{"--l1 0.03", "lambda = 0.03, standardize = FALSE"},
		{"--l1 0.02 --l1-ratio 0.4 --standardize", "lambda = 0.05, alpha = 0.4"},
		{"--l1 0.01 --non-negative", "lambda = 0.01, standardize = FALSE, lower.limits = 0"},
		{"--l1 0.1 --penalty-weights " + listFile(t, 0, 2, 1, 1, 1, 1), "lambda = 0.1, standardize = FALSE, penalty.factor = c(0, 2, 1, 1, 1, 1)"},
		{"--l1 0", "lambda = 0"},
	}
	for _, c := range cases {
		script += fmt.Sprintf("cat(as.numeric(glmnet::glmnet(x, y, 'cox', weights = d$v, offset = d$o, thresh = 1e-16, %s)$beta), 0, '\\n')\n", c[1])
	}
	results := slices.Collect(slices.Chunk(runScript(t, t.TempDir(), testkit.Rscript(t, "glmnet"), script), 7))
	for k, c := range cases {
		flags := strings.Fields(data + survivalColumns + "--ignore fold " + c[0])
		best, got := converge(t, append(flags, "--tol", "1e-11")...)
		expectNear(t, c[0], got, results[k], 1e-4)
		path := filepath.Join(t.TempDir(), "model.json")
		testkit.Train(t, 3, slices.Concat(flags, []string{"--tol", "1e-11", "--shares", "2,0,1", "-o", path})...)
		expectNear(t, c[0]+" on 3 ranks", coefficients(t, path), results[k], 1e-4)
		resumed := slices.Concat(flags, []string{"--checkpoint", t.TempDir(), "--resume"})
		for range 2 {
			early := testkit.Decode[testkit.Summary](t, testkit.Run(t, 0, append([]string{"train", "--json", "--max-updates", "1"}, resumed...)...))
			if excess := early.Objective - best.Objective; !(excess > 0) || best.Gap != nil && !(*early.Gap >= excess) {
				t.Errorf("%s: the error is %g: %s", c[0], excess, early.Output)
			}
		}
		expectObjective(t, testkit.Train(t, 0, append(resumed, "--simulate", "4")...), best.Objective)
	}
}

func TestCoxIsMeasuredAsInR(t *testing.T) {
	t.Parallel()
	data, model := survivalTable(t), filepath.Join(t.TempDir(), "model.json")
	want := runScript(t, t.TempDir(), testkit.Rscript(t, "glmnet"), fmt.Sprintf(readSurvival, data)+`
index <- function(score, rows) survival::concordance(y[rows] ~ score[rows], weights = d$v[rows], reverse = TRUE)$concordance
score <- function(rows) as.numeric(x %*% glmnet::glmnet(x[rows, ], y[rows], 'cox', weights = d$v[rows], offset = d$o[rows], lambda = 0.03, standardize = FALSE, thresh = 1e-16)$beta) + d$o
logPartial <- function(z, rows) { # less that of the saturated model
  deaths <- tapply((d$v * d$event)[rows], d$time[rows], sum); deaths <- deaths[deaths > 0]
  survival::coxph(y[rows] ~ offset(z[rows]), weights = d$v[rows], ties = 'breslow')$loglik + sum(deaths * log(deaths))
}
all <- d$fold > 0; loss <- 0; held <- 0
for (k in 1:4) {
  z <- score(d$fold != k)
  loss <- loss + logPartial(z, d$fold != k) - logPartial(z, all); held <- held + sum(d$v[d$fold == k]) * index(z, d$fold == k)
}
cat(loss / sum(d$v), held / sum(d$v), index(score(all), all))
`)
	flags := strings.Fields("cv " + data + survivalColumns + "--fold-column fold --l1 0.03 --tol 1e-11 --metric concordance --json -o " + model)
	for _, ranks := range []int{0, 3} {
		curve := testkit.Decode[struct {
			Curve []trace.Validity
		}](t, testkit.Run(t, ranks, flags...).OK(t)).Curve
		metrics := testkit.Decode[struct{ Concordance float64 }](t, testkit.Run(t, ranks, "predict", model, data, "--weight-column", "v", "--json").OK(t))
		expectNear(t, "the held-out loss and index, and the index", []float64{curve[0].Loss, *curve[0].Metric, metrics.Concordance}, want, 1e-4)
	}
}

func TestBadSurvivalDataIsRefused(t *testing.T) {
	t.Parallel()
	table := func(rows string) string { return testkit.WriteFile(t, "data.csv", "x,dead,y\n1,0,3\n"+rows) }
	good := table("2,1,1\n3,1,2\n")
	for flags, want := range map[string]string{
		table("2,1,-1\n") + " --event-column dead":               "data.csv: line 3: the time -1 is negative",
		table("2,2,1\n") + " --event-column dead":                `data.csv: line 3: column "dead": 2 is neither 1`,
		table("2,0,1\n") + " --event-column dead":                "there are no events",
		table("2,1,-1\n") + " --event-file " + listFile(t, 1, 1): "times that are not negative",
		good + " --event-file " + listFile(t, 1, 3, 0):           "entry 2 is 3",
		good + " --loss cox":                                     "needs --event-column or --event-file",
		good + " --event-column dead --loss squared":             "no other loss takes them",
		good + " --event-column dead --algorithm mspg":           "whose scores are coupled; use --algorithm newton",
	} {
		testkit.Run(t, 0, strings.Fields("train --simulate 2 "+flags)...).Refused(t, want)
	}
	testkit.Run(t, 2, "cv", good, "--event-column", "dead", "--metric", "mse").Refused(t, "concordance is for --loss cox")
}
