package e2e

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"proxfit/internal/job"
	"proxfit/internal/model"
	"proxfit/internal/testkit"
)

// housesTable has an identifier, a date, missing numbers and categories, rare levels and a constant. The noise has deviation 1.
func housesTable(rows int) string {
	r := rand.New(rand.NewPCG(1, 2))
	var text strings.Builder
	text.WriteString("Id,sold,area,pool,zone,land,price\n")
	for i := range rows {
		day, area, pool, zone := 1+r.IntN(28), 1000+r.IntN(1000), []string{"NA", "good"}[i%2], []string{"north", "south", fmt.Sprint("lane ", i)}[r.IntN(3)]
		price := float64(day)/2 + float64(area)/50 + float64(5*(i%2)) + r.NormFloat64()
		if zone == "north" {
			price += 10
		}
		cell := strconv.Itoa(area)
		if i%10 == 0 {
			cell, price = "", price-float64(area)/50+20
		}
		fmt.Fprintf(&text, "%d,2024-02-%02d,%s,%s,%s,FR,%.2f\n", i+1, day, cell, pool, zone, price)
	}
	return text.String()
}

func TestFromARefusalToAGoodModelInOneStep(t *testing.T) {
	t.Parallel()
	table := housesTable(600)
	data, out := testkit.WriteFile(t, "it's $(a) table.csv", table), filepath.Join(t.TempDir(), "model.json")
	refusal := testkit.Run(t, 0, "cv", data, "--target", "price", "--json", "-o", out)
	refusal.Refused(t, "3 columns", `"sold" holds dates`, `line 2: column "area": a value is missing ("") in 60 rows`, `"pool"`, "300 rows")
	lines := strings.Split(strings.TrimSpace(refusal.Stderr), "\n")
	advised := testkit.Capture(t, testkit.Launch(t, 0, "sh", "-c", lines[len(lines)-1])).OK(t)
	result := testkit.Decode[job.Validation](t, advised)
	if result.Rows != 600 || result.Features != 8 || !strings.Contains(advised.Stderr, `prepared: left out as identifiers: "Id"`) || len(result.Prepared) != 6 {
		t.Errorf("got %s", advised)
	}
	if m := testkit.Decode[model.Metrics](t, testkit.Run(t, 2, "predict", out, data, "--json").OK(t)); m.Labelled != 600 || *m.RMSE > 1.05 {
		t.Errorf("%d rows have the RMSE %v", m.Labelled, *m.RMSE)
	}
	spread := testkit.Decode[job.Validation](t, testkit.Run(t, 3, "cv", data, "--target", "price", "--json", "--prepare").OK(t))
	expectNear(t, "3 ranks", []float64{spread.Objective, spread.L1}, []float64{result.Objective, result.L1}, 1e-5)
}

// predictions returns the lines as numbers, with −1 for the placeholder.
func predictions(t *testing.T, o testkit.Output) (values []float64) {
	t.Helper()
	for line := range strings.Lines(strings.ReplaceAll(o.OK(t).Stdout, "NA", "-1")) {
		x, err := strconv.ParseFloat(strings.TrimSpace(line), 64)
		if err != nil {
			t.Fatalf("got %s", o)
		}
		values = append(values, x)
	}
	return values
}

func TestPredictionsLineUpWithTheRows(t *testing.T) {
	t.Parallel()
	const linear = "a,b,y\n1,5,2\n2,3,4\n3,3,6\n4,5,8\n" // y = 2a
	for _, c := range []struct {
		name, train, flags, test, testFlags, warning string
		want                                         []float64
	}{
		{"a missing cell with no weight", linear, "--l1 0.01", "a,b\n1,4\n2,\n3,x\n", "--drop-missing", "", []float64{2.012, 4.004, 5.996}},
		{"no such column", linear, "--l1 0.01", "a\n1\n", "", `no weight in it: "b"`, []float64{2.012}},
		{"placeholders", linear, "--l1 0.01", "a,b\n,4\n2,1\n,\n\n3,1\n", "", `NA: line 2 (column "a" is missing), line 4`, []float64{-1, 4.004, -1, 5.996}},
		{"dropped on request", linear, "--l1 0.01", "a,b\n,4\n2,1\n", "--drop-missing", "dropped 1 row", []float64{4.004}},
		{"imputed", linear, "--l1 0.01 --missing impute", "a,b\n,4\n", "", "", []float64{5}},
		{"spellings", "zone,member,y\n1,True,5\n1,False,0\n2,True,15\n2,False,10\n", "--l1 1e-5 --categorical zone", "zone,member\n2,False\n2.0,False\n2,FALSE\n", "", "", []float64{10, 10, 10}},
		{"one layout", "101,1,3,2\n102,2,2,4\n103,3,3,6\n", "--l1 1e-5 --ignore 1 --target 4", "5,1,10\n6,0,12\n", "", "the unused column1 instead, pass only --target 3", []float64{2, 0}},
		{"the flags of training", "2,101,1,3\n4,102,2,2\n6,103,3,3\n", "--l1 1e-5 --ignore 2 --target 1", "104,5,1\n", "--ignore 2 --target 1", "lack the target", []float64{10}},
		{"the other", "101,1,3,2\n102,2,2,4\n103,3,3,6\n", "--l1 1e-5 --ignore 1 --target 4", "5,1,10\n6,0,12\n", "--target 3", "", []float64{10, 12}},
	} {
		path := trainedModel(t, testkit.WriteFile(t, "train.csv", c.train), c.flags)
		for _, ranks := range []string{"1", "3"} {
			out := testkit.Run(t, 0, append([]string{"predict", path, testkit.WriteFile(t, "test.csv", c.test), "--ranks", ranks}, strings.Fields(c.testFlags)...)...)
			expectNear(t, c.name, predictions(t, out), c.want, 1e-3)
			if !strings.Contains(out.Stderr, c.warning) || c.warning == "" && strings.Contains(out.Stderr, "warning") {
				t.Errorf("%s: want the warning %q, got %s", c.name, c.warning, out)
			}
		}
	}
}

func TestPredictionsAsCSVKeepTheirKeysAndTextStaysText(t *testing.T) {
	t.Parallel()
	path := trainedModel(t, testkit.WriteFile(t, "train.csv", "x,y\n-1,=low\n-2,=low\n1,\"hi, there\"\n2,\"hi, there\"\n"), "--l1 0.1 --no-intercept")
	const rows = "007,-3,\"a \"\"b\"\"\nc\"\n-5,,=1+1\n"
	data := testkit.WriteFile(t, "test.csv", "id,x,note\n"+strings.Repeat(rows, 200_000)) // more than one rank's batch
	got := regexp.MustCompile(`,(0\.\d\d)\d+`).ReplaceAllString(testkit.Run(t, 2, "predict", path, data, "--threads=1", "--format=csv", "--keep=ID,3").OK(t).Stdout, ",$1")
	want := `id,note,prediction,probability_=low,"probability_hi, there"` + "\n" + strings.Repeat("007,\"a \"\"b\"\"\nc\",\"'=low\",0.99,0.00\n-5,\"'=1+1\",NA,NA,NA\n", 200_000)
	if got != want {
		t.Errorf("got\n%.300s\nwant\n%.300s", got, want)
	}
	testkit.Run(t, 0, "predict", path, data, "--keep=absent").Refused(t, `--keep: there is no column "absent"`)
	testkit.Run(t, 0, "predict", path, data, "--keep=id", "--format=text").Refused(t, "--format csv")
}

// The values are worked out by hand from the stored file, with zlib's CRC-32.
func TestAStoredPreparedModelPredicts(t *testing.T) {
	t.Parallel()
	stored, err := filepath.Abs("../internal/model/testdata/v3.json")
	if err != nil {
		t.Fatal(err)
	}
	data := testkit.WriteFile(t, "test.csv", "shop,colour,cost,sold,area\na,RED,$2,03/01/1970,5\nb,pink,n/a,,\nd,,4,1970-01-02,soon\n")
	want := []float64{0.5 + 5 + 0.5*2 + 2*2 + 100 + 4000, 0.5 + 3 + 10 + 0.5*7 + 2*1.5 + 200 + 2000, 0.5 + 3 + 10 + 0.5*1 + 2*4 + 300 + 1000}
	expectNear(t, "predictions", predictions(t, testkit.Run(t, 0, "predict", stored, data)), want, 1e-12)
}

func TestWarningsOfScalesAndOfClasses(t *testing.T) {
	t.Parallel()
	table := "created_ms,score,rare,y\n"
	for i := range 200 {
		table += fmt.Sprintf("%d,%d,%d,%d\n", 1_700_000_000_000+i*i*7919, i%7, i/190, i%4)
	}
	data := testkit.WriteFile(t, "t.csv", table)
	for flags, want := range map[string][2]bool{
		"": {true, true}, "--standardize": {false, true}, "--prepare --loss squared": {false, false}, "--l1 0 --loss multinomial --l2 1": {true, false},
		"--penalty none": {false, true}, "--ignore created_ms": {false, true}, "--simulate 3 --algorithm mspg": {true, true},
	} {
		stderr := testkit.Run(t, 0, append([]string{"train", data, "--quiet"}, strings.Fields(flags)...)...).Stderr
		got := [2]bool{regexp.MustCompile(`warning: .*"created_ms".* over .*"score".*--standardize`).MatchString(stderr), strings.Contains(stderr, "4 whole numbers")}
		if got != want || !want[0] && strings.Contains(stderr, "scales") {
			t.Errorf("with %q: %s", flags, stderr)
		}
	}
}

func TestProgressHasTotalsAndFitsUnderMpirun(t *testing.T) {
	t.Parallel()
	cmd := testkit.Command(t, 2, "cv", benchData(t), "--count=30", "--min-frac=0.1", "--delay=0:5ms", "--max-time=3s")
	cmd.Env = append(cmd.Env, "COLUMNS=70")
	width := 70
	if terminal, err := os.Open("/dev/tty"); err == nil {
		width = 1000 // the developer's own decides
		terminal.Close()
	}
	lines := regexp.MustCompile(`(?m)^proxfit: [\d.]+ s  (all rows|fold \d of 5), l1 \d+ of 30.*$`).FindAllString(testkit.Capture(t, cmd).Stderr, -1)
	if len(lines) == 0 || len(lines[0]) >= width {
		t.Errorf("got %q", lines)
	}
}

func TestCVPrintsTheRowsAroundItsChoices(t *testing.T) {
	t.Parallel()
	out := testkit.Run(t, 0, "cv", benchData(t)).OK(t).Stdout
	if rows := regexp.MustCompile(`(?m)^ +\d+  .*%.*$`).FindAllString(out, -1); len(rows) < 5 || len(rows) > 10 || !strings.Contains(fmt.Sprint(rows), "best") || !strings.Contains(fmt.Sprint(rows), "one-se") {
		t.Errorf("got %s", out)
	}
}
