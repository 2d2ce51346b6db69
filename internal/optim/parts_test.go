package optim

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"proxfit/internal/fault"
	"proxfit/internal/objective"
	"proxfit/kernels"
)

func TestDeviationsTellConstantColumnsFromDistantOnes(t *testing.T) {
	const rows = 100000
	matrix := &kernels.Dense{Rows: rows, Cols: 4}
	for i := range rows {
		sign := float64(i%2*2 - 1)
		matrix.Value = append(matrix.Value, 0.1, 0, 1.7e9+4*sign, 1e-20*sign)
	}
	onRanks(t, 1, func(p *Problem) {
		p.Matrix = matrix
		scale, _ := p.InverseDeviations(slices.Repeat([]float64{1.0 / rows}, rows))
		if scale[0] != 0 || scale[1] != 0 || math.Abs(scale[2]*4-1) > 1e-9 || math.Abs(scale[3]/1e20-1) > 1e-9 {
			t.Errorf("scales %v", scale)
		}
	})
}

func TestTheCentredViewIsTheCentredMatrix(t *testing.T) {
	// With centres 2 and 0, the view is [−1 0 1; 1 4 1].
	onRanks(t, 1, func(p *Problem) {
		p.Matrix, p.Features, p.Intercept = &kernels.Dense{Rows: 2, Cols: 2, Value: []float64{1, 0, 3, 4}}, 2, true
		p.Loss = objective.LossNamed("squared").Bind(objective.Response{Labels: []float64{0, 0}, Weights: []float64{0.25, 0.75}}, 0)
		view, gradient := p.Centred(&Preconditioner{Step: []float64{1, 0}, Centre: []float64{2, 0}}), make([]float64, 3)
		view.Gradient(gradient, []float64{1, 1, 3}) // the margins are 2 and 8
		if diagonal := view.Diagonal(p.RowWeights()); !slices.Equal(gradient, []float64{5.5, 24, 6.5}) || !slices.Equal(diagonal, []float64{1, 12, 1}) {
			t.Errorf("gradient %v, diagonal %v", gradient, diagonal)
		}
		if L := view.Lipschitz(); L < 1.5 || L > 1.05*1.5 { // of [1 ½; ½ 1], since the second step is 0
			t.Errorf("the Lipschitz constant is %g, want a little over 1.5", L)
		}
	})
}

func TestWorkingSetsTakeTheHighestScores(t *testing.T) {
	const features, wanted = 3000, 40
	random, gradient := rand.New(rand.NewPCG(1, 1)), make([]float64, features)
	for j := range gradient {
		gradient[j] = 4 * (random.Float64() - 0.5)
	}
	sizes := floats.MulTo(make([]float64, features), gradient, gradient)[2:]
	slices.SortFunc(sizes, func(a, b float64) int { return cmp.Compare(b, a) })
	want := math.Sqrt(sizes[wanted-1])
	const ranks = 3
	onRanks(t, ranks, func(p *Problem) {
		p.Matrix, p.Penalty.L1, p.Penalty.Weights = &kernels.Dense{Cols: features}, 1, slices.Repeat([]float64{1}, features)
		p.Penalty.Weights[1] = 0
		set := p.NewWorkingSet()
		required := set.Scan([]int32{0}, gradient, 0.5)
		if across := set.CutoffAcrossRanks(&p.Share, ranks*wanted); across > want || across < want/1.25 {
			t.Errorf("the cutoff across ranks is %g, want up to a bin below %g", across, want)
		}
		set.Rank(wanted)
		cutoff := set.Cutoff(wanted)
		set.Admit(cutoff)
		chosen := p.Penalty.FeaturesOf(features, func(b int) bool { return set.Chosen[b] })
		if required != 2 || math.Abs(cutoff-want) > 1e-15 || len(chosen) != wanted+2 || chosen[1] != 1 {
			t.Errorf("%d required, and %v at the cutoff %g, want %g", required, chosen, cutoff, want)
		}
	})
}

func TestSettingsAreCheckedAndApplied(t *testing.T) {
	type params struct {
		Common
		Rho    *float64 `setting:"a,b"`
		Masks  string   `setting:"b" oneof:"x,y"`
		Hidden int
	}
	if got := settingsOf[params]("a"); !slices.Equal(got, []string{"AsPublished", "CheckEvery", "Rho"}) {
		t.Errorf("a reads %v", got)
	}
	got, err := Apply(Settings{"AsPublished": "true", "Rho": "0", "Masks": "y"}, params{Hidden: 3})
	if err != nil || !got.AsPublished || *got.Rho != 0 || got.Masks != "y" || got.Hidden != 3 {
		t.Errorf("got %+v, %v", got, err)
	}
	for name, value := range map[string]string{"Hidden": "1", "None": "1", "Masks": "z", "Rho": "NaN", "CheckEvery": "-1", "AsPublished": "yes"} {
		if _, err := Apply(Settings{name: value}, params{}); fault.ExitCode(err) != fault.BadInput {
			t.Errorf("%s = %s: %v", name, value, err)
		}
	}
}
