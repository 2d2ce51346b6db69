package partition

import (
	"fmt"
	"hash/crc32"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"proxfit/internal/format"
)

func steps(s format.Steps) format.Options { return format.Options{Steps: s} }

var (
	prepare        = steps(format.Steps{All: true})
	preparedTables = []example{
		{name: "impute", text: "a,b,y\n1,1,0\nNA,2,1\n5,3,0\n", options: steps(format.Steps{Impute: true}),
			rows: "0 a:1 b:1 / 1 a:3 a=(missing):1 b:2 / 0 a:5 b:3", note: `with an indicator: "a" (1 row)`},
		{name: "missing level", text: "c,y\nred,0\n?,1\nred,0\n,1\n", options: prepare, rows: "0 c=red:1 / 1 c=(missing):1 / 0 c=red:1 / 1 c=(missing):1"},
		{name: "missing target", text: "a,y\n1,0\n100,\n,1\n3,1\n", options: prepare, rows: "0 a:1 / 1 a:2 a=(missing):1 / 1 a:3", note: "dropped 1 row with a missing target"},
		{name: "missing text target", text: "a,y\n1,no\n2,NA\n3,yes\n", options: prepare, rows: "no a:1 / yes a:3"},
		{name: "constant and empty", text: "a,one,none,word,y\n1,7,,x,0\n2,7,,x,1\n", options: prepare, rows: "0 a:1 / 1 a:2", note: `constant or empty: "one", "none", "word"`},
		{name: "a flag is no constant", text: "flag,y\n1,0\n,1\n", options: prepare, rows: "0 flag:1 / 1 flag:1 flag=(missing):1"},
		{name: "identifiers", text: "RowId,who,t,y\n7,a,1,0\n8,b,2,1\n9,c,3,0\n3,d,4,1\n4,e,5,0\n", options: prepare,
			rows: "0 t:1 / 1 t:2 / 0 t:3 / 1 t:4 / 0 t:5", note: `identifiers: "RowId", "who"`},
		{name: "userid, but not paid", text: "userid,paid,y\n7,5,0\n8,6,1\n9,7,0\n3,8,1\n4,9,0\n", options: prepare, rows: "0 paid:5 / 1 paid:6 / 0 paid:7 / 1 paid:8 / 0 paid:9"},
		{name: "codes that recur", text: "shop_id,y\n7,0\n7.0,1\n9,0\n9,1\n", options: prepare, rows: "0 shop_id=7:1 / 1 shop_id=7:1 / 0 shop_id=9:1 / 1 shop_id=9:1"},
		{name: "pooling", text: "c,y\na,0\na,1\nb,0\nc,1\n", options: prepare, rows: "0 c=a:1 / 1 c=a:1 / 0 c=(other):1 / 1 c=(other):1", note: `pooled: "c" (2 of 3)`},
		{name: "one rare level stays", text: "c,y\na,0\na,1\nb,0\n", options: prepare, rows: "0 c=a:1 / 1 c=a:1 / 0 c=b:1"},
		{name: "spellings", text: "c,y\nRed,low\nred,low.\nred.,high\nred,High\nblue,high\n", options: prepare,
			rows: "low c=red:1 / low c=red:1 / high c=red:1 / high c=red:1 / high c=blue:1", note: "spellings merged"},
		{name: "dates", text: "on,y\n1970-01-02,0\n1970-02-01T12:00:00Z,1\n,0\n", options: prepare, rows: "0 on:1 / 1 on:31.5 / 0 on:16.25 on=(missing):1"},
		{name: "day first", text: "on,y\n02/01/1970,0\n13/01/1970,1\n", options: prepare, rows: "0 on:1 / 1 on:12", note: `"on" (day first)`},
		{name: "order guessed", text: "on,y\n02/01/1970,0\n01/02/1970,1\n", options: prepare, rows: "0 on:31 / 1 on:1", note: "a guess: --dates dmy"},
		{name: "order given", text: "on,y\n02/01/1970,0\n01/02/1970,1\n", options: steps(format.Steps{Dates: "dmy"}), rows: "0 on:1 / 1 on:31"},
		{name: "amounts", text: "p,m,y\n\"$1,200.50\",3 kg,5%\n-$2,4 kg,7%\n($3),5,9%\n", options: prepare, rows: "5 p:1200.5 m:3 / 7 p:-2 m:4 / 9 p:-3 m:5"},
		{name: "plain numbers", text: "a,b,y\n2024.10,1.,0\n2023.05,2.,1\n", options: prepare, rows: "0 a:2024.1 b:1 / 1 a:2023.05 b:2"},
		{name: "euros", text: "p;y\n1.200,5 €;0\n3,25 €;1\n", options: prepare, rows: "0 p:1200.5 / 1 p:3.25"},
		{name: "a multiple is no unit", text: "p,y\n100,0\n300,1\n5k,0\n", options: prepare, rows: "0 p:100 / 1 p:300 / 0 p:200 p=(missing):1", note: `such as "5k" on line 4`},
		{name: "classes that look numeric", text: "a,y\n1,- 50000.\n2,50000+.\n3,50000+.\n", options: prepare, rows: "- 50000. a:1 / 50000+. a:2 / 50000+. a:3"},
		{name: "dropping too", text: "a,one,y\n1,7,0\n2,,1\n3,7,1\n", options: format.Options{DropMissing: true, Steps: prepare.Steps}, rows: "0 a:1 / 1 a:3"},

		{name: "stray target", text: "a,y\n1,1\n2,x\n3,0\n4,1\n", options: prepare, refusal: `line 3: column "y"`},
		{name: "missing weight", text: "a,w,y\n1,,1\n2,1,0\n", options: format.Options{WeightColumn: "w", Steps: prepare.Steps}, refusal: `line 2: column "w": a value is missing`},
		{name: "nothing left", text: "id,y\n1,0\n2,1\n", options: prepare, refusal: `no column is left for features; left out as identifiers: "id"`},
	}
)

func TestPreparing(t *testing.T) { checkExamples(t, preparedTables) }

// A refusal promises that --prepare will work exactly where it does.
func TestTheRemedyWorks(t *testing.T) {
	promises := 0
	for _, e := range slices.Concat(tableExamples, preparedTables, arffExamples) {
		o, path := Options{Format: e.options}, write(t, e.text)
		o.Format.Steps = format.Steps{}
		_, refusal := load(t, 1, 1, o, path)
		if refusal == nil {
			continue
		}
		_, flags, promised := strings.Cut(refusal.Error(), format.Remedy)
		o.Format.Steps.All, o.Format.DropMissing = true, o.Format.DropMissing && !strings.Contains(flags, "impute")
		if _, err := load(t, 1, 1, o, path); promised != (err == nil) {
			t.Errorf("%s: first %v\nand then %v", e.name, refusal, err)
		} else if promised {
			promises++
		}
	}
	if promises < 15 {
		t.Errorf("only %d refusals had a remedy", promises)
	}
}

func TestOneRefusalListsEveryColumnWithItsCountAndFirstLine(t *testing.T) {
	numbers := "a,b,c,y\n" + strings.Repeat("1,2,3,0\n", 40_000)
	first, second := write(t, numbers+"1,,3,1\n"), write(t, numbers+"x,NA,3,1\n1,,3,0\n")
	for _, threads := range []int{1, 2} {
		_, err := load(t, 3, threads, Options{}, first, second)
		wantRefusal(t, err, "2 columns", second+`: line 40002: column "a" is numeric, but "x" is not a number (1 row`,
			first+`: line 40002: column "b": a value is missing ("") in 3 rows`, "skip 3 of the 80003 rows", format.Remedy+"--prepare")
	}
}

// What the first rows hide, and what no one rank sees enough of.
func TestPreparingALargeTableOnAnyRanks(t *testing.T) {
	const rows, shops = 60_000, 15_000
	var text strings.Builder
	r, sum, present := rand.New(rand.NewPCG(1, 1)), new(big.Rat), int64(0)
	text.WriteString("x,late,day,code,shop,token,y\n")
	for i := range rows {
		x, late, day, code := "", "", "01/02/1970", fmt.Sprint(i%3)
		if value := r.NormFloat64() * math.Pow10(r.IntN(12)); i%7 > 0 {
			x, present = fmt.Sprint(value), present+1
			sum.Add(sum, new(big.Rat).SetFloat64(value))
		}
		if i >= rows/2 {
			late, day, code = "ab"[i%2:][:1], fmt.Sprintf("%d/01/1970", 20+i%2), fmt.Sprint("c", i%4)
		}
		fmt.Fprintf(&text, "%s,%s,%s,%s,s%d,t%x,%d\n", x, late, day, code, i%shops, r.Uint64(), i%2)
	}
	path := write(t, text.String())
	want, err := load(t, 1, 1, Options{Format: prepare}, path)
	if err != nil {
		t.Fatal(err)
	}
	mean, _ := sum.Quo(sum, big.NewRat(present, 1)).Float64()
	columns := want.Schema.Columns
	if len(columns) != 5 || math.Abs(columns[0].Fill/mean-1) > 1e-15 || len(columns[1].Categories) != 2 || columns[2].Date != format.DayFirst ||
		len(columns[3].Categories) != 7 || columns[4].HashBits != 12 || len(want.Rows) != rows {
		t.Fatalf("the mean is %v, and the columns are %+v", mean, columns)
	}
	if hashed := want.Schema.Features - 1<<12 + int(crc32.ChecksumIEEE([]byte("s5"))%(1<<12)); want.Rows[5][hashed] != 1 {
		t.Errorf("row 5 lacks feature %d: %v", hashed, want.Rows[5])
	}
	for _, ranks := range []int{2, 5} {
		if got, err := load(t, ranks, 2, Options{Format: prepare}, path); err != nil || got.Fingerprint != want.Fingerprint || differs(&dataset{Schema: want.Schema}, &dataset{Schema: got.Schema}) != "" {
			t.Errorf("%d ranks read other features (%v)", ranks, err)
		}
	}
	if got, err := stream(t, 3, Options{Format: format.Options{Schema: &want.Schema}}, path); err != nil || fmt.Sprint(got.Rows) != fmt.Sprint(want.Rows) {
		t.Errorf("prediction reads other features (%v)", err)
	}
}

func TestAStoredModelKeepsSpellingsApart(t *testing.T) {
	schema := &format.Schema{Format: format.Table, Features: 3, Columns: []format.Column{{Name: "z", Categories: []string{"1", "1.0", "2.0"}}}}
	d, err := stream(t, 1, Options{Format: format.Options{Schema: schema, Header: "yes"}}, write(t, "z\n1\n1.0\n2\n1.00\n"))
	example{rows: "NaN z=1:1 / NaN z=1.0:1 / NaN z=2.0:1 / NaN", note: `"1.00"`}.check(t, d, err)
}
