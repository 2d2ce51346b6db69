package model

import (
	"bufio"
	"bytes"
	"iter"
	"maps"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"proxfit/internal/fault"
	"proxfit/internal/format"
	"proxfit/internal/testkit"
	"proxfit/kernels"
)

const liblinearModel = "solver_type L1R_LR\nnr_class 2\nlabel -1 1\nnr_feature 3\nbias 2\nw\n0.5 \n0 \n-1.25 \n0.75 \n"

// plainVector is a Vector that can be compared.
type plainVector struct {
	Intercept float64
	Weights   map[int32]float64
}

func plain(vectors []Vector) []plainVector {
	var list []plainVector
	for _, v := range vectors {
		list = append(list, plainVector{v.Intercept, maps.Collect(v.Weights)})
	}
	return list
}

func mustDecode(t testing.TB, text string) *Model {
	t.Helper()
	m, err := decode(strings.NewReader(text), 0)
	if err != nil {
		t.Fatalf("%v in:\n%s", err, text)
	}
	return m
}

func written(write func(w *bufio.Writer) error) (string, error) {
	var text bytes.Buffer
	w := bufio.NewWriter(&text)
	err := write(w)
	w.Flush()
	return text.String(), err
}

func encoded(m *Model) (string, error) {
	return written(func(w *bufio.Writer) error { return encode(w, m.Header, m.Vectors) })
}

func TestVersion1(t *testing.T) {
	stored := testkit.ReadFile(t, "testdata/v1.json")
	m := mustDecode(t, "\ufeff"+stored)
	want := []plainVector{{-0.5, map[int32]float64{0: 0.125, 2: -3}}, {0, map[int32]float64{}}, {1e-20, map[int32]float64{1: 0.1}}}
	if diff := cmp.Diff(want, plain(m.Vectors)); diff != "" {
		t.Error(diff)
	}
	if m.VectorClass(1) != "birch" || m.Schema.Name(2) != "soil=sand" {
		t.Errorf("header %+v", m.Header)
	}
	if again, err := encoded(m); err != nil || again != stored {
		t.Errorf("version 1 is now written differently (%v):\n%s", err, cmp.Diff(stored, again))
	}
}

func TestVersion2(t *testing.T) {
	stored := testkit.ReadFile(t, "testdata/v2.json")
	m := mustDecode(t, stored)
	if again, err := encoded(m); err != nil || again != stored || m.Schema.Exposure != "years" || m.TweediePower != 1.25 {
		t.Errorf("version 2 is now read or written differently (%v):\n%s", err, cmp.Diff(stored, again))
	}
}

func TestVersion3(t *testing.T) {
	stored := testkit.ReadFile(t, "testdata/v3.json")
	m := mustDecode(t, stored)
	if again, err := encoded(m); err != nil || again != stored || m.Schema.Name(m.Schema.Features-1) != "shop#3" {
		t.Errorf("version 3 is now read or written differently (%v):\n%s", err, cmp.Diff(stored, again))
	}
}

func TestEveryBitSurvives(t *testing.T) {
	testkit.Property(t, func(r *rapid.T) {
		number := rapid.Float64Range(-math.MaxFloat64, math.MaxFloat64)
		m := &Model{Header: Header{Loss: "squared", Schema: format.Schema{Features: math.MaxInt32}}}
		index := rapid.SliceOfDistinct(rapid.Int32Range(0, math.MaxInt32-1), rapid.ID).Draw(r, "index")
		slices.Sort(index)
		value := rapid.SliceOfN(number.Filter(func(x float64) bool { return x != 0 }), len(index), len(index)).Draw(r, "value")
		m.Vectors = []Vector{{number.Draw(r, "intercept"), SparseWeights(index, value)}}
		text, err := encoded(m)
		if err != nil {
			r.Fatal(err)
		}
		if diff := cmp.Diff(plain(m.Vectors), plain(mustDecode(t, text).Vectors)); diff != "" {
			r.Fatal(diff)
		}
	})
}

func TestEveryTruncationIsRefused(t *testing.T) {
	for _, whole := range []string{strings.TrimSpace(testkit.ReadFile(t, "testdata/v1.json")), liblinearModel} {
		for length := len("solver_type"); length < len(whole); length++ {
			if _, err := decode(strings.NewReader(whole[:length]), 0); err == nil || !strings.Contains(err.Error(), "truncated") {
				t.Fatalf("cut to %q: got %v", whole[:length], err)
			}
		}
	}
}

func TestBadFilesAreRefusedWithTheCause(t *testing.T) {
	v1 := testkit.ReadFile(t, "testdata/v1.json")
	edit := func(text string, oldNew ...string) string { return strings.NewReplacer(oldNew...).Replace(text) }
	for _, test := range []struct{ text, cause string }{
		{" \n", "empty"},
		{"1 1:0.5\n", "neither a proxfit nor a LIBLINEAR"},
		{"svm_type c_svc\n", "LIBSVM kernel model"},
		{`{"learner": {}, "version": [2, 0]}`, "not a proxfit model"},
		{`{"format": oops}`, "broken JSON at byte 12"},
		{edit(v1, `"version": 1`, `"version": 9`), "version 9, from a newer proxfit"},
		{`{"vectors": [{"weights": "packed"}], "version": 4, "format": "proxfit-model"}`, "version 4, from a newer proxfit"},
		{edit(v1, `"version": 1,`, ""), "no valid format version"},
		{v1 + v1, "goes on after"},
		{edit(v1, "logistic", "quantile"), `unknown loss "quantile"`},
		{edit(v1, "logistic", "squared"), "3 classes with the squared loss"},
		{edit(v1, `"vectors"`, `"others"`), "0 vectors where 3 belong"},
		{edit(v1, `"intercept": 0,`, ""), "lacks its intercept"},
		{edit(v1, "[2, -3]", "[3, -3]"), "feature 3, of 3 features"},
		{edit(v1, "[2, -3]", "[0, -3]"), "feature 0 follows feature 0"},
		{edit(v1, "[2, -3]", "[2, -3, 4]"), "weight number 2 is not a pair"},
		{edit(v1, "[2, -3]", "[2, 1e999]"), "weight number 2 is not a pair"},
		{edit(v1, "[2, -3]", "[4294967298, 1]"), "weight number 2 is not a pair"},
		{edit(v1, "    2\n", "    7\n"), "class 7 has no name"},
		{edit(v1, `"features": 3`, `"features": 4`), "3 names for 4 features"},
		{edit(liblinearModel, "L1R_LR", "ONECLASS_SVM"), `"ONECLASS_SVM" is not supported`},
		{edit(liblinearModel, "-1.25", "nan"), `line 9: "nan" is not a finite number`},
		{edit(liblinearModel, "-1.25", "1 2"), "line 9: 2 weights where 1 belong"},
		{edit(liblinearModel, "bias 2", "bias -1"), "goes on after"},
		{edit(liblinearModel, "nr_feature 3", "nr_feature 2000000000"), "truncated"},
		{edit(liblinearModel, "nr_class 2", "nr_class 3"), "2 labels for 3 classes"},
	} {
		path := testkit.WriteFile(t, "model", test.text)
		_, err := Read(path)
		if fault.ExitCode(err) != fault.BadInput || !strings.Contains(err.Error(), test.cause) || !strings.Contains(err.Error(), path) {
			t.Errorf("want %q, got %v", test.cause, err)
		}
	}
}

func TestBadWeightsLeaveTheOldModel(t *testing.T) {
	path := filepath.Join(t.TempDir(), "model.json")
	h := Header{Loss: "squared", Schema: format.Schema{Features: 2}}
	if err := Write(path, h, []Vector{{1, denseWeights([]float64{0, 2})}}); err != nil {
		t.Fatal(err)
	}
	old := testkit.ReadFile(t, path)
	for _, v := range []Vector{
		{math.Inf(1), denseWeights(nil)},
		{0, denseWeights([]float64{1, math.NaN()})},
		{0, denseWeights([]float64{1, 2, 3})},
		{0, SparseWeights([]int32{1, 0}, []float64{1, 1})},
	} {
		if err := Write(path, h, []Vector{v}); err == nil || testkit.ReadFile(t, path) != old {
			t.Errorf("%v: error %v, file:\n%s", plain([]Vector{v}), err, testkit.ReadFile(t, path))
		}
	}
}

func TestLIBLINEARScoresItsFirstLabel(t *testing.T) {
	m := mustDecode(t, liblinearModel)
	if diff := cmp.Diff([]plainVector{{-1.5, map[int32]float64{0: -0.5, 2: 1.25}}}, plain(m.Vectors)); diff != "" {
		t.Error(diff)
	}
}

func TestCSVKeepsNamesAsText(t *testing.T) {
	names := []string{"=1+1", " @cmd", "-3", "+x", "\tx", `a,"b"`, "a;=b", "plain"}
	m := &Model{
		Header:  Header{Loss: "squared", Intercept: true, Schema: format.Schema{Features: len(names), Names: names}},
		Vectors: []Vector{{-2, denseWeights([]float64{1, 2, 3, 4, 5, 6, 7, -0.5})}},
	}
	got, _ := written(func(w *bufio.Writer) error { m.WriteCSV(w); return nil })
	want := "feature,weight\n(intercept),-2\n\"'=1+1\",1\n\"' @cmd\",2\n\"'-3\",3\n\"'+x\",4\n\"'\tx\",5\n\"a,\"\"b\"\"\",6\n\"a;=b\",7\n\"plain\",-0.5\n"
	if got != want {
		t.Error(cmp.Diff(want, got))
	}
}

// FuzzDecode checks that whatever is accepted can be used, and written and read again.
func FuzzDecode(f *testing.F) {
	f.Add(testkit.ReadFile(f, "testdata/v1.json"))
	f.Add(`{"format":"proxfit-model","version":1,"loss":"poisson","data":{"features":9},"vectors":[{"intercept":1,"weights":[[1,2],[8,-1]]}]}`)
	f.Add(liblinearModel)
	f.Add("solver_type MCSVM_CS\nnr_class 3\nlabel 3 1 2\nnr_feature 1\nbias -1\nw\n1 2 3 \n")
	f.Add("solver_type L2R_L2LOSS_SVR\nnr_class 2\nnr_feature 1\nbias 1\nw\n1 \n2 \n")
	f.Fuzz(func(t *testing.T, text string) {
		m, err := decode(strings.NewReader(text), 0)
		if err != nil {
			return
		}
		p, err := NewPredictor(m, Predictions)
		if err != nil {
			t.Fatal(err)
		}
		var tally Tally
		row := &kernels.CSR{Rows: 1, Cols: 9, Start: []int{0, 2}, Index: []int32{0, 8}, Value: []float64{1, -1}}
		p.Apply(nil, Batch{Matrix: row, Labels: []float64{1}}, 0, 1, &tally)
		p.Metrics(&tally)
		_, _ = written(func(w *bufio.Writer) error { m.WriteCSV(w); return nil })

		again, err := encoded(m)
		if err != nil {
			t.Fatal(err)
		}
		want := plain(m.Vectors)
		for _, v := range want {
			maps.DeleteFunc(v.Weights, func(_ int32, weight float64) bool { return weight == 0 })
		}
		if diff := cmp.Diff(want, plain(mustDecode(t, again).Vectors)); diff != "" {
			t.Fatal(diff)
		}
	})
}

// denseWeights yields the non-zeros of w.
func denseWeights(w []float64) iter.Seq2[int32, float64] {
	return func(yield func(int32, float64) bool) {
		for j, value := range w {
			if value != 0 && !yield(int32(j), value) {
				return
			}
		}
	}
}

// Whatever the quick reader makes of a damaged or edited file, encoding/json must agree.
func TestBothReadersAgree(t *testing.T) {
	whole, quick := testkit.ReadFile(t, "testdata/v1.json"), 0
	for at := range len(whole) {
		for _, edit := range []string{"", whole[at : at+1], " ", ",", "]", "7"} {
			text := whole[:at] + edit + whole[at+1:]
			rest, lists := cutWeights([]byte(text))
			got, err := unmarshal(rest, lists)
			if lists == nil || err != nil {
				continue
			}
			quick++
			if want, err := unmarshal([]byte(text), nil); err != nil || !reflect.DeepEqual(plain(got.Vectors), plain(want.Vectors)) {
				t.Fatalf("%v, but the quick reader took %s", err, text)
			}
		}
	}
	if quick < len(whole) {
		t.Errorf("the quick reader took only %d files", quick)
	}
}
